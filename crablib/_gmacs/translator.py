"""Turns GMACS's parameter rows into settings, and keeps the order in which gmacs.par lists them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from crablib._gmacs.control_rows import Block, Row, years_of
from crablib._gmacs.files import Files
from crablib._gmacs.tokens import MAX_PARAMETERS, unsupported
from crablib._gmacs.versions import Version
from crablib._schema.errors import Problem, Rank
from crablib._schema.gmacs import Names
from crablib._schema.limits import check_limit
from crablib.kinds.seasonal.parameter import Estimate, parameter_name

# The parts of gmacs.par, in order.
SECTIONS = (
    *("leading", "leading blocks", "growth", "natural mortality", "selectivity"),
    *("mean F", "F deviations", "female F", "female F deviations", "recruits", "sex ratio"),
    *("sample size", "catchability", "extra CV", "deviations"),
)
UNUSED = "-"  # a place in gmacs.par whose value has no effect
LOG_OF = "ln "  # leads the name of a parameter that the model holds as the logarithm of what gmacs.par has
_DEVIATION_BOUNDS = (-12.0, 12.0)
_DEVIATION_PENALTY = 12

Name = tuple[str | int, ...]  # a quantity and its labels
# How gmacs.par holds a parameter. The last is as entered there, although the model holds its logarithm.
Scale = Literal["as entered", "logarithm", "logarithm in the model"]


class Translator:
    """One translation under way: the files, the version to follow, and what it leaves beside the settings.

    Attributes:
        problems: What stops the translation, each with its line in the GMACS files.
        cautions: Where GMACS does something other than the files seem to say, and what crablib leaves out.
        starts: Values that replace the control file's, as the model holds them. Each goes once it is in the settings.
        held: Parameters that stay at a value although they have a phase.
    """

    def __init__(self, files: Files, version: Version, names: Names, starts: Mapping[str, float]) -> None:
        self.files = files
        self.version = version
        self.names = names
        self.starts = dict(starts)
        self.held: dict[str, float] = {}
        self.problems: list[Problem] = []
        self.cautions: list[Problem] = []
        self._names: dict[str, list[str]] = defaultdict(list)
        self._count = 0

    @property
    def order(self) -> list[str]:
        return [name for section in SECTIONS for name in self._names[section] or [UNUSED] * (section == "deviations")]

    def place(self, section: str, name: Name | None, scale: Scale = "as entered") -> None:
        """Take the next place in a section of gmacs.par."""
        self._count += 1
        check_limit(self.files.control.file, self._count, MAX_PARAMETERS, "parameters")
        self._names[section].append(LOG_OF * (scale == "logarithm in the model") + _joined(name) if name else UNUSED)

    def refuse(self, where: str, option: str, remedy: str = "") -> None:
        self.problems.append(unsupported(where, option, remedy))

    def note(self, where: str, found: str, remedy: str, rank: Rank = Rank.NOTE) -> None:
        self.cautions.append(Problem(where, found, remedy, rank))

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
            self.note(row.where, f"found {what} estimated, though it has no effect", remedy)

    def single(self, section: str, name: Name, row: Row, scale: Scale = "as entered") -> Any:
        """One parameter, followed in gmacs.par by its blocks."""
        self.place(section, name)
        return self.with_blocks(section, name, row, scale)

    def several(self, section: str, rows: Mapping[Name, Row], scales: Sequence[Scale] = ()) -> list[Any]:
        """The parameters of a curve. In gmacs.par the blocks of each follow the base values of all."""
        scale_of: dict[Name, Scale] = {name: scales[i] if scales else "as entered" for i, name in enumerate(rows)}
        for name in rows:
            self.place(section, name, scale_of[name])
        return [self.with_blocks(section, name, row, scale_of[name]) for name, row in rows.items()]

    def with_blocks(self, section: str, name: Name, row: Row, scale: Scale = "as entered") -> Any:
        """The settings of a parameter whose base value has its place already. A fixed value is a bare number."""
        blocks = [self._block(section, name, block, scale) for block in row.blocks] + self._deviations(name, row)
        settings = self.estimate(name, row, scale)
        if len({tuple(block["years"]) for block in blocks}) < len(blocks):
            self.problems.append(Problem(row.where, "found two blocks with the same years", "Remove one of them."))
        if blocks:
            return settings | {"blocks": blocks}
        return settings if settings["phase"] else settings["start"]

    def estimate(self, name: Name | None, row: Row, scale: Scale = "as entered", warn: bool = True) -> dict[str, Any]:
        given = self.starts.pop(_joined(name), None) if name else None
        start = self._start(row, scale, warn) if given is None else self._given(row, given, scale)
        if not (phase := self.phase(row.phase)):
            return {"start": start, "phase": 0}
        settings: dict[str, Any] = {"start": start, "bounds": [row.lower, row.upper], "phase": phase}
        if row.prior != "none":
            values = [row.prior_1, row.prior_2]
            settings["prior"] = row.prior if row.prior == "uniform" else {"form": row.prior, "values": values}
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
            self.note(row.where, found, remedy, Rank.CHECK)
        return middle

    def _given(self, row: Row, value: float, scale: Scale) -> float:
        """A value from a file of estimates, on the control file's scale. Rounding may have put it past a bound."""
        value = value if scale == "as entered" else math.exp(min(value, 700))
        if not self.phase(row.phase):
            return value
        within = min(max(value, row.lower), row.upper)
        if not math.isclose(value, within, rel_tol=1e-4, abs_tol=1e-6):
            found = f"found bounds that exclude {value:g}, the value in the file of starting values"
            self.problems.append(Problem(row.where, found, "Widen them, or check that the file is this model's."))
        return within

    def _block(self, section: str, name: Name, block: Block, scale: Scale) -> dict[str, Any]:
        first, last = block.years
        name = (*name, f"{first}-{last or ''}")
        self.place(section, name, scale)
        effect = {"effect": block.effect} if block.relative else {}
        return {"years": [first, last], **effect, **self.estimate(name, block.row, scale)}

    def _deviations(self, name: Name, row: Row) -> list[dict[str, Any]]:
        """Yearly deviations are blocks of one year. GMACS's penalty on them is a normal prior that always counts."""
        if not row.deviations:
            return []
        control, dims = self.files.control, self.files.data.dims
        weight = control.penalties[_DEVIATION_PENALTY]
        if weight not in (0, 1):
            self.refuse(
                control.penalties_where, f"a weight of {weight:g} on yearly deviations", "Change their SD instead."
            )
        phase, prior = self.phase(control.general.deviation_phase), {"form": "normal", "values": [0, row.deviation_sd]}
        blocks = []
        for year in (year for span in row.deviations for year in years_of(span, dims)):
            self.place("deviations", own := (*name, f"{year}-{year}"))
            start = self.starts.pop(_joined(own), 0.0)
            block = {"years": [year, year], "effect": row.deviation_effect, "start": start}
            blocks.append(block | {"bounds": list(_DEVIATION_BOUNDS), "phase": phase or 1})
            blocks[-1] |= {"prior": prior} if weight else {}
            self.held |= {} if phase else {_joined(own): start}
        return blocks


def _joined(name: Name) -> str:
    return parameter_name(str(name[0]), *name[1:])
