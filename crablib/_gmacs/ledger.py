"""Turns GMACS's parameter rows into settings, and keeps the order in which gmacs.par lists them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from crablib._gmacs.control_rows import Block, Row, years_of
from crablib._gmacs.files import Files
from crablib._gmacs.tokens import MAX_PARAMETERS, unsupported
from crablib._schema.errors import Problem
from crablib._schema.limits import check_limit
from crablib.kinds.seasonal.parameter import Estimate, parameter_name

# The parts of gmacs.par, in order.
SECTIONS = (
    *("leading", "growth", "natural mortality", "selectivity"),
    *("mean F", "F deviations", "female F", "female F deviations", "recruits", "sex ratio"),
    *("sample size", "catchability", "extra CV", "deviations"),
)
UNUSED = "-"  # a place in gmacs.par whose value has no effect
_DEVIATION_BOUNDS = (-12.0, 12.0)
_DEVIATION_PENALTY = 12

Name = tuple[str | int, ...]  # a quantity and its labels
Scale = Literal["as entered", "logarithm"]


class Ledger:
    """What a translation leaves beside the settings.

    Attributes:
        problems: What stops the translation, each with its line in the GMACS files.
        cautions: Where GMACS does something other than the files seem to say, and what crablib leaves out.
    """

    def __init__(self, files: Files, version: int) -> None:
        self.files = files
        self.version = version
        self.problems: list[Problem] = []
        self.cautions: list[Problem] = []
        self._names: dict[str, list[str]] = defaultdict(list)
        self._count = 0

    @property
    def order(self) -> list[str]:
        return [name for section in SECTIONS for name in self._names[section] or [UNUSED] * (section == "deviations")]

    def place(self, section: str, name: Name | None) -> None:
        """Take the next place in a section of gmacs.par."""
        self._count += 1
        check_limit(self.files.control.file, self._count, MAX_PARAMETERS, "parameters")
        self._names[section].append(parameter_name(str(name[0]), *name[1:]) if name else UNUSED)

    def refuse(self, where: str, option: str, remedy: str = "") -> None:
        self.problems.append(unsupported(where, option, remedy))

    def check(self, kind: type[BaseModel], settings: Mapping[str, Any], where: str) -> None:
        """Validate settings now, while the line that they came from is known."""
        try:
            kind.model_validate(settings)
        except ValidationError as failure:
            error = failure.errors()[0]
            reason = str(error.get("ctx", {}).get("error", f"{'.'.join(map(str, error['loc']))}: {error['msg']}"))
            self.problems.append(
                Problem(where, "found values that cannot be used", f"{reason[0].upper()}{reason[1:]}.")
            )

    def phase(self, phase: int) -> int:
        """GMACS fixes whatever would be freed after its last phase."""
        return phase if 0 < phase <= self.files.main.last_phase else 0

    def unused(self, section: str, row: Row, what: str) -> None:
        """A row that has a place in gmacs.par but no effect on the model."""
        self.place(section, None)
        if self.phase(row.phase):
            remedy = "It is left out, and so is its prior, which GMACS adds to the objective."
            self.cautions.append(Problem(row.where, f"found {what} estimated, though it has no effect", remedy))

    def single(self, section: str, name: Name, row: Row, scale: Scale = "as entered") -> Any:
        """One parameter, followed in gmacs.par by its blocks."""
        self.place(section, name)
        return self.with_blocks(section, name, row, scale)

    def several(self, section: str, rows: Mapping[Name, Row], scale: Scale = "as entered") -> list[Any]:
        """The parameters of a curve. In gmacs.par the blocks of each follow the base values of all."""
        for name in rows:
            self.place(section, name)
        return [self.with_blocks(section, name, row, scale) for name, row in rows.items()]

    def with_blocks(self, section: str, name: Name, row: Row, scale: Scale = "as entered") -> Any:
        """The settings of a parameter whose base value has its place already. A fixed value is a bare number."""
        blocks = [self._block(section, name, block, scale) for block in row.blocks]
        blocks += [self._block("deviations", name, block, "as entered") for block in self._deviations(row)]
        settings = self.estimate(row, scale)
        if len({tuple(block["years"]) for block in blocks}) < len(blocks):
            self.problems.append(Problem(row.where, "found two blocks with the same years", "Remove one of them."))
        if blocks:
            return settings | {"blocks": blocks}
        return settings if settings["phase"] else settings["start"]

    def estimate(self, row: Row, scale: Scale = "as entered", warn: bool = True) -> dict[str, Any]:
        settings: dict[str, Any] = {"start": self._start(row, scale, warn), "phase": self.phase(row.phase)}
        if settings["phase"]:
            prior = row.prior if row.prior == "uniform" else {"form": row.prior, "values": [row.prior_1, row.prior_2]}
            settings = {"start": settings["start"], "bounds": [row.lower, row.upper], "phase": settings["phase"]}
            settings |= {"prior": prior} if row.prior else {}
            self.check(Estimate, settings, row.where)
        return settings

    def _start(self, row: Row, scale: Scale, warn: bool) -> float:
        """ADMB replaces a start that is not strictly inside its bounds by their middle, even if it is fixed."""
        if row.lower < row.start < row.upper or row.lower == row.start == row.upper:
            return row.start
        if scale == "logarithm" and (min(row.lower, row.upper) <= 0):
            remedy = "GMACS holds this parameter as a logarithm. Give bounds above zero, and a start between them."
            self.problems.append(Problem(row.where, f"found a start of {row.start:g} outside its bounds", remedy))
            return 1.0
        middle = math.sqrt(row.lower * row.upper) if scale == "logarithm" else (row.lower + row.upper) / 2
        if warn and not self.phase(row.phase):
            found = f"found a fixed value of {row.start:g}, which is not inside its bounds"
            remedy = f"GMACS uses their middle, {middle:g}, and so does crablib. Widen them if {row.start:g} is meant."
            self.cautions.append(Problem(row.where, found, remedy))
        return middle

    def _block(self, section: str, name: Name, block: Block, scale: Scale) -> dict[str, Any]:
        first, last = block.years
        self.place(section, (*name, f"{first}-{last or ''}"))
        effect = {"effect": "multiply"} if block.relative else {}
        return {"years": [first, last], **effect, **self.estimate(block.row, scale)}

    def _deviations(self, row: Row) -> list[Block]:
        """Yearly deviations are blocks of one year. GMACS's penalty on them is a normal prior."""
        if not row.deviations:
            return []
        control, frame = self.files.control, self.files.data.frame
        weight = control.penalties[_DEVIATION_PENALTY]
        if weight not in (0, 1):
            self.refuse(
                control.penalties_where, f"a weight of {weight:g} on yearly deviations", "Change their SD instead."
            )
        deviation = Row(
            row.where, 0.0, *_DEVIATION_BOUNDS, "normal", 0.0, row.deviation_sd, control.general.deviation_phase
        )
        deviation = deviation if weight else replace(deviation, prior="")
        return [Block((year, year), deviation, True) for span in row.deviations for year in years_of(span, frame)]
