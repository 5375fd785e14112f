"""The rows in which a control file declares a parameter, and the time blocks that they refer to."""

from dataclasses import dataclass, replace

from crablib._gmacs.data_records import Dimensions
from crablib._gmacs.tokens import MAX_YEARS, Tokens
from crablib._gmacs.versions import Version
from crablib._schema import limits

PRIORS = {-1: "none", 0: "uniform", 1: "normal", 2: "lognormal", 3: "beta", 4: "gamma"}
# The types of "random walk" on selectivity. Neither is a walk: each year has its own deviation, on a logarithm.
_DEVIATIONS = {1: "power", 2: "multiply"}

Years = tuple[int, int | None]  # None is the last year of the model


@dataclass(frozen=True)
class Row:
    """A parameter as entered. `blocks` are the parameters that stand in for it in some years.

    `deviations` are spans in each year of which the parameter has a deviation of its own.
    """

    where: str
    start: float
    lower: float
    upper: float
    prior: str
    prior_1: float
    prior_2: float
    phase: int
    blocks: tuple["Block", ...] = ()
    deviations: tuple[Years, ...] = ()
    deviation_sd: float = 0
    deviation_effect: str = ""


@dataclass(frozen=True)
class Block:
    """`effect` is as in a params file."""

    years: Years
    row: Row
    effect: str = "replace"

    @property
    def relative(self) -> bool:
        return self.effect != "replace"


@dataclass(frozen=True)
class Variation:
    """How a parameter changes over time: the blocks, and how many more rows an environmental link brings."""

    blocks: tuple[Years, ...] = ()
    multiplies: bool = False
    link_rows: int = 0
    deviations: tuple[Years, ...] = ()
    deviation_sd: float = 0
    deviation_effect: str = ""

    @property
    def effect(self) -> str:
        return "multiply" if self.multiplies else "replace"


def years_of(span: Years, dims: Dimensions) -> range:
    return range(span[0], (span[1] or dims.last_year) + 1)


class RowReader:
    """Reads the head of a control file, and then any row that depends on it."""

    def __init__(self, tokens: Tokens, dims: Dimensions, covariate_sets: bool) -> None:
        self.tokens = tokens
        self.dims = dims
        count = tokens.integer("the number of block groups", 0, limits.MAX_FLEETS)
        sizes = [tokens.integer("the number of blocks in a group", 0, MAX_YEARS) for _ in range(count)]
        self._groups = [(), *(tuple(self._block_years() for _ in range(size)) for size in sizes)]
        self._link_rows = self._covariate_sets() if covariate_sets else None

    def _block_years(self) -> Years:
        self.tokens.start_row()
        first = self.tokens.year("the first year of a block")
        last = self.tokens.integer("the last year of a block, or 0 for the model's", 0, limits.LAST_YEAR) or None
        if (last or self.dims.last_year) < first:
            self.tokens.fail(f"the last year of a block that starts in {first}")
        return first, last

    def _covariate_sets(self) -> list[int]:
        """The number of coefficients that each set of covariates has."""
        count = self.tokens.integer("the number of sets of environmental covariates", 0, limits.MAX_FLEETS)
        sizes = [self.tokens.integer("the number of covariates in a set", 1, limits.MAX_FLEETS) for _ in range(count)]
        return [sum(self._covariate_degree() for _ in range(size)) for size in sizes]

    def _covariate_degree(self) -> int:
        self.tokens.integer("a covariate's series", 1, limits.MAX_FLEETS)
        degree = self.tokens.integer("a covariate's polynomial degree", 1, 10)
        self.tokens.year("the first year over which a covariate is standardized")
        self.tokens.year("the last year over which a covariate is standardized")
        return degree

    def block_group(self, of: str) -> tuple[Years, ...]:
        return self._groups[self.tokens.integer(f"the block group of {of}", 0, len(self._groups) - 1)]

    def variation(self, of: str, has_function: bool = True, may_deviate: bool = False) -> Variation:
        """The seven columns from the block group to the SD of a random walk; six without the block function."""
        tokens = self.tokens
        blocks = self.block_group(of)
        multiplies = has_function and tokens.integer(f"the block function of {of}", 0, 1) == 1
        if linked := tokens.integer(f"the environmental link of {of}", 0, 3):
            tokens.refuse(f"an environmental link on {of}")
        covariates = tokens.integer(f"the covariate of {of}", 0)
        link_rows = 1 if linked else 0
        if linked and self._link_rows is not None:
            if not 1 <= covariates <= len(self._link_rows):
                tokens.fail(f"one of the {len(self._link_rows)} sets of covariates")
            link_rows = self._link_rows[covariates - 1]
        walk = tokens.integer(f"the random walk type of {of}", 0, 13)
        if may_deviate and walk in _DEVIATIONS and not blocks:
            if walk == 2:
                tokens.needs(Version(29), f"a random walk of type 2 on {of}")
            spans, sd = (
                self.block_group(f"the deviations of {of}"),
                tokens.positive(f"the SD of the deviations of {of}"),
            )
            return Variation(blocks, multiplies, link_rows, spans, sd, _DEVIATIONS[walk])
        if walk:
            tokens.refuse(f"a random walk of type {walk} on {of}", "Use time blocks instead.")
        tokens.integer(f"the block group of a random walk on {of}")
        tokens.number(f"the SD of a random walk on {of}")
        return Variation(blocks, multiplies, link_rows)

    def short(self, of: str, phase_fourth: bool = False) -> Row:
        """Start, bounds, prior and phase."""
        tokens = self.tokens
        tokens.start_row()
        start = tokens.number(f"the starting value of {of}")
        where = tokens.where
        lower, upper = tokens.number(f"the lower bound of {of}"), tokens.number(f"the upper bound of {of}")
        phase = self.phase(of) if phase_fourth else 0
        prior = tokens.code(f"the prior of {of}", PRIORS)
        if prior == "none":
            tokens.needs(Version(36), f"a prior of type -1 on {of}")
        prior_1, prior_2 = tokens.numbers(2, f"a parameter of the prior of {of}")
        return Row(where, start, lower, upper, prior, prior_1, prior_2, phase if phase_fourth else self.phase(of))

    def phase(self, of: str) -> int:
        return self.tokens.integer(f"the phase of {of}", -999, 999)

    def long(self, count: int, of: str, may_deviate: bool = False) -> tuple[Row, ...]:
        """A curve's rows: a long one for each parameter, and then the extra rows of their blocks."""
        bases = [(self.short(of), self.variation(of, may_deviate=may_deviate)) for _ in range(count)]
        rows = []
        for base, variation in bases:
            blocks = tuple(self.extra(years, of) for years in variation.blocks)
            yearly = replace(base, deviation_sd=variation.deviation_sd, deviation_effect=variation.deviation_effect)
            rows.append(replace(yearly, blocks=blocks, deviations=variation.deviations))
            for _ in range(variation.link_rows):
                self.extra((0, 0), of)
        return tuple(rows)

    def extra(self, years: Years, of: str) -> Block:
        of = f"a block of {of}"
        row, relative = self.short(of), self.tokens.flag(f"whether {of} is relative to the base")
        return Block(years, row, "multiply" if relative else "replace")

    def with_blocks(self, base: Row, variation: Variation, of: str) -> Row:
        """Adds the short rows that follow a parameter whose variation was declared in a table of settings."""
        blocks = tuple(Block(years, self.short(f"a block of {of}"), variation.effect) for years in variation.blocks)
        for _ in range(variation.link_rows):
            self.short(f"the environmental link of {of}")
        return replace(base, blocks=blocks)
