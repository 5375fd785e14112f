"""The first half of the control file: recruitment, the initial state, weight, growth and natural mortality."""

from dataclasses import dataclass, replace
from itertools import product

from crablib._gmacs.control_rows import Row, RowReader, Variation, Years, years_of
from crablib._gmacs.data_records import Dimensions
from crablib._gmacs.tokens import Tokens
from crablib._gmacs.versions import ControlGrammar, Version

Vector = tuple[float, ...]

INITIAL_STATES = {0: "unfished", 1: "fished equilibrium", 2: "free", 3: "scaled", 5: "empty"}
MATRICES = {
    1: "given",
    2: "given with molting",
    3: "gamma_increment",
    4: "gamma_size",
    5: "von Bertalanffy growth with varying K",
    6: "von Bertalanffy growth with varying maximum size",
    7: "von Bertalanffy growth with varying K and maximum size",
    8: "normal_increment",
    9: "gamma_increment",
    10: "gamma_increment",
    11: "gamma_size",
    12: "gamma_size",
}
# What becomes of crab that would grow by more than MOST_CLASSES in one molt, in the types that limit it.
_BEYOND = {9: "dropped", 10: "pooled", 11: "dropped", 12: "pooled"}
MOST_CLASSES = 10
INCREMENTS = {1: "linear", 2: "by_class", 3: "by_class", 4: "power", 5: "power_through_points"}
_MEAN_RECRUITS = "ln mean recruits"
PROBABILITIES = {0: "given", 1: "constant", 2: "logistic", 3: "free"}


@dataclass(frozen=True)
class General:
    """The general settings."""

    deviation_years: tuple[int, int]
    terminal_molt: bool
    recruit_phase: int
    sex_ratio_phase: int
    male_share: float
    initial_state: str
    reference_cell: int
    male_weight_in_ssb: float  # below zero, both sexes count in full
    male_weight_where: str
    equilibrium_years: int
    equilibrium_where: str
    deviation_phase: int
    bias_ramp: tuple[int, ...]
    recruit_sizes_from_first_class: bool
    females_grow_as_males: bool


@dataclass(frozen=True)
class Leading:
    log_unfished_recruits: Row
    log_initial_numbers: Row
    log_mean_recruits: Row
    recruit_size: dict[str, tuple[Row, Row]]  # by sex: mean and scale; log offsets for females
    log_sigma: Row
    steepness: Row
    autocorrelation: Row
    initial: tuple[Row, ...]


@dataclass(frozen=True)
class Sizes:
    weight: dict[tuple[str, str], tuple[Vector, ...]]  # by sex and maturity: one row, or one for each year and the next
    mature_share: dict[str, Vector]
    legal_share: dict[str, Vector]
    recruit_classes: dict[str, int]
    functional_maturity: bool
    line: int


@dataclass(frozen=True)
class Process:
    """Growth, molting or maturing of one sex: a form, with either its parameters or its given values.

    `given` holds a matrix (rows "from") or a single row for each period, and `periods` the period of each year
    from the first to the one after the last, counting from 0.
    """

    where: str
    form: str
    increment: str = "none"
    blocks: tuple[Years, ...] = ()
    beyond: str = ""
    rows: tuple[Row, ...] = ()
    periods: tuple[int, ...] = ()
    given: tuple[tuple[Vector, ...], ...] = ()
    line: int = 0


@dataclass(frozen=True)
class Mortality:
    """M of one sex and maturity state. The three references count those groups from 1, and 0 is none."""

    where: str
    relative_to: int
    mirror: int
    time_mirror: int
    variation: Variation
    break_count: int
    spline_rows: int
    base: Row | None = None
    breaks: tuple[tuple[int, Row], ...] = ()  # the class from which each applies


def read_general(reader: RowReader, grammar: ControlGrammar) -> General:
    tokens, dims = reader.tokens, reader.dims
    first = tokens.integer("the first year of recruitment deviations", 0, dims.last_year) or dims.first_year
    if first < dims.first_year:
        tokens.fail(f"the first year of recruitment deviations, from {dims.first_year} on, or 0")
    last = tokens.integer("the last year of recruitment deviations", first, dims.last_year)
    terminal_molt = _terminal_molt(tokens, dims)
    phases = reader.phase("the recruitment deviations"), reader.phase("the sex ratio deviations")
    male_share = tokens.number("the share of recruits that are male", 0, 1)
    if len(dims.sexes) == 2 and male_share in (0, 1):
        tokens.fail("the share of recruits that are male, between 0 and 1")
    initial = tokens.code("the initial condition", INITIAL_STATES)
    if initial == "fished equilibrium":
        tokens.refuse("a start from a fished equilibrium", "GMACS never applies its initial F. Choose another start.")
    cells = dims.classes * len(dims.sexes) * len(dims.shells) * len(dims.maturities)
    reference = tokens.integer("the reference size class", *((1, cells) if initial == "scaled" else ()))
    male_weight = tokens.number("the weight of males in spawning biomass (lambda)")
    if not (0 <= male_weight <= 1 or male_weight == -1):
        tokens.fail("the weight of males in spawning biomass (lambda), from 0 to 1, or -1 for both sexes in full")
    male_weight_where = tokens.where
    if tokens.flag("whether there is a stock-recruit curve"):
        tokens.refuse("a Beverton-Holt stock-recruit curve")
    tokens.flag("whether a stock-recruit curve in projections uses the mean sex ratio")
    years = tokens.integer("the number of years to equilibrium", 2, 10_000)
    where = tokens.where
    deviation_phase = reader.phase("time-varying deviations")
    ramp = tuple(tokens.integer("a year of the bias-correction ramp") for _ in range(4))
    from_first_class = grammar.recruit_size_switch and tokens.flag("the formula for the sizes of recruits")
    as_males = grammar.growth_copy_switch and tokens.flag("whether females grow as males do")
    return General(
        *((first, last), terminal_molt, *phases, male_share, initial, reference, male_weight, male_weight_where),
        *(years, where, deviation_phase, ramp, from_first_class, as_males and len(dims.sexes) == 2),
    )


def _terminal_molt(tokens: Tokens, dims: Dimensions) -> bool:
    kinds = {0: "none", 1: "by the size after it", 2: "by the size before it"}
    kind = tokens.code("whether there is a terminal molt", kinds)
    if kind != "none" and len(dims.maturities) == 1:
        tokens.fail("0: a terminal molt needs two maturity states")
    if kind == kinds[2]:
        tokens.needs(Version(35), "a terminal molt of type 2")
        tokens.refuse("a terminal molt of type 2", "Enter 1, and give the chance of maturing by size after the molt.")
    if len(dims.maturities) == 2 and kind == "none":
        tokens.refuse("maturity without a terminal molt", "Use a terminal molt, or one maturity state and an ogive.")
    elif len(dims.maturities) == len(dims.shells) == 2:
        tokens.needs(Version(35), "two maturity states with two shell conditions")
    return kind != "none"


def read_leading(reader: RowReader, grammar: ControlGrammar, general: General) -> Leading:
    dims = reader.dims
    names = ["ln R0", "ln initial recruits", _MEAN_RECRUITS]
    names += [f"the {part} of {sex} recruits" for sex in dims.sexes for part in ("mean size", "size scale")]
    names += ["ln sigma R", "steepness", "recruitment autocorrelation"]
    cells = dims.classes * len(dims.sexes) * len(dims.shells) * len(dims.maturities)
    count = {"fished equilibrium": len(dims.fleets), "free": cells, "scaled": cells - 1}.get(general.initial_state, 0)
    rows = _leading_rows(reader, grammar, names + ["an initial number"] * count)
    sizes = {sex: (rows[3 + 2 * i], rows[4 + 2 * i]) for i, sex in enumerate(dims.sexes)}
    sigma, steepness, autocorrelation = rows[len(names) - 3 : len(names)]
    return Leading(rows[0], rows[1], rows[2], sizes, sigma, steepness, autocorrelation, rows[len(names) :])


def _leading_rows(reader: RowReader, grammar: ControlGrammar, names: list[str]) -> tuple[Row, ...]:
    if not grammar.covariate_sets:
        return tuple(reader.short(name, phase_fourth=True) for name in names)
    bases = []
    for name in names:
        bases.append((name, reader.short(name), variation := reader.variation(name)))
        if variation.blocks and name != _MEAN_RECRUITS:
            reader.tokens.refuse(f"time blocks on {name}")
        elif variation.blocks:  # earlier versions take the logarithm of these rows a second time
            reader.tokens.needs(Version(34, "b"), f"time blocks on {name}")
    rows = []
    for name, base, variation in bases:  # the block function decides a block's effect, and its own flag does nothing
        blocks = tuple(replace(reader.extra(years, name), effect=variation.effect) for years in variation.blocks)
        rows.append(replace(base, blocks=blocks))
        for _ in range(variation.link_rows):
            reader.extra((0, 0), name)
    return tuple(rows)


def read_sizes(tokens: Tokens, dims: Dimensions) -> Sizes:
    form = tokens.code("the type of weight at size", {1: "power", 2: "by size", 3: "by year and size"})
    line = tokens.line
    weight = {group: _weights(tokens, dims, form) for group in product(dims.sexes, dims.maturities)}
    mature = {sex: tokens.row(dims.classes, f"the share of {sex}s that are mature", 0, 1) for sex in dims.sexes}
    legal = {sex: tokens.row(dims.classes, f"the share of {sex}s that are legal", 0, 1) for sex in dims.sexes}
    recruit_classes = {sex: tokens.integer(f"the last class of {sex} recruits", 1, dims.classes) for sex in dims.sexes}
    return Sizes(weight, mature, legal, recruit_classes, tokens.flag("whether to use functional maturity"), line)


def _weights(tokens: Tokens, dims: Dimensions, form: str) -> tuple[Vector, ...]:
    if form == "power":
        scale, power = tokens.number("a in weight = a x size^b", 0), tokens.number("b in weight = a x size^b", 0, 10)
        return (tuple(scale * size**power for size in dims.midpoints),)
    rows = 1 if form == "by size" else len(dims.years) + 1
    return tuple(tokens.row(dims.classes, "the weight of a crab", 0) for _ in range(rows))


def read_growth(reader: RowReader) -> dict[tuple[str, str], Process]:
    """By process (growth, molting, maturing) and sex."""
    dims = reader.dims
    processes = {("growth", sex): _growth_form(reader, sex) for sex in dims.sexes}
    for name in ("molting", "maturing")[: len(dims.maturities)]:
        processes |= {(name, sex): _probability_form(reader, name, sex) for sex in dims.sexes}
    for (name, sex), process in processes.items():
        rows = reader.long(_parameter_count(process, dims.classes), f"a {name} parameter of {sex}s")
        processes[name, sex] = replace(process, rows=rows)
    for (name, sex), process in processes.items():
        if process.form.startswith("given"):
            processes[name, sex] = _with_given(reader, process, name, sex)
    return processes


def _growth_form(reader: RowReader, sex: str) -> Process:
    tokens = reader.tokens
    tokens.start_row()
    code = tokens.integer(f"the type of growth matrix of {sex}s", 1, max(MATRICES))
    form = MATRICES[code]
    if code in _BEYOND:
        tokens.needs(Version(35, "c"), f"a growth matrix of type {code}")
    if code > 10:
        tokens.refuse(f"a growth matrix of type {code}", "Choose type 4, 9 or 10.")
    if form.startswith("von"):
        tokens.refuse(form, "Choose a gamma or normal increment, or give the matrix.")
    what = f"the type of growth increment of {sex}s"
    unused = form.startswith(("given", "von"))
    increment = INCREMENTS.get(tokens.integer(what), "none") if unused else tokens.code(what, INCREMENTS)
    return Process(tokens.where, form, increment, reader.block_group(f"the growth of {sex}s"), _BEYOND.get(code, ""))


def _probability_form(reader: RowReader, name: str, sex: str) -> Process:
    tokens = reader.tokens
    tokens.start_row()
    form = tokens.code(f"the type of {name} probability of {sex}s", PROBABILITIES)
    if form == "free" or (name == "maturing" and form != "given"):
        tokens.refuse(
            f"a {form} {name} probability", "GMACS does not compute it as described. Give the values instead."
        )
    return Process(tokens.where, form, blocks=reader.block_group(f"the {name} of {sex}s"))


def _parameter_count(process: Process, classes: int) -> int:
    if process.form.startswith("von"):
        return 4 if process.form == MATRICES[7] else 3
    by_increment = {"linear": 3, "power": 3, "power_through_points": 5, "by_class": classes + 1}
    return by_increment.get(process.increment) or {"logistic": 2, "free": classes}.get(process.form, 0)


def _with_given(reader: RowReader, process: Process, name: str, sex: str) -> Process:
    """Values come once for each distinct period, in order of first appearance."""
    tokens, dims = reader.tokens, reader.dims
    block_of = {year: i for i, span in enumerate(process.blocks) for year in years_of(span, dims)}
    blocks = [block_of.get(year) for year in range(dims.first_year, dims.last_year + 2)]
    order = list(dict.fromkeys(blocks))
    classes, line = dims.classes_of[sex], tokens.line

    def values() -> tuple[Vector, ...]:
        if name != "growth":
            return (tokens.row(classes, f"a {name} probability of {sex}s", 0, 1),)
        to_class = [tokens.row(classes, f"a share in the growth matrix of {sex}s", 0, 1) for _ in range(classes)]
        return tuple(zip(*to_class, strict=True))

    return replace(process, periods=tuple(map(order.index, blocks)), given=tuple(values() for _ in order), line=line)


def read_mortality(reader: RowReader) -> dict[tuple[str, str], Mortality]:
    """By sex and maturity."""
    tokens, dims = reader.tokens, reader.dims
    names = {group: f"M of {group[1]} {group[0]}s" for group in product(dims.sexes, dims.maturities)}
    groups = {group: _mortality_settings(reader, name, i) for i, (group, name) in enumerate(names.items())}
    classes = {
        group: [tokens.integer("the size class at which M changes", 1, dims.classes) for _ in range(m.break_count)]
        for group, m in groups.items()
    }
    for group, mortality in groups.items():
        if not mortality.mirror:
            name = names[group]
            base = reader.short(name)
            breaks = tuple((size_class, reader.short(f"{name} above a size")) for size_class in classes[group])
            for _ in range(mortality.spline_rows):
                reader.short(f"a spline of {name}")
            groups[group] = replace(mortality, base=reader.with_blocks(base, mortality.variation, name), breaks=breaks)
    return groups


def _mortality_settings(reader: RowReader, name: str, earlier: int) -> Mortality:
    tokens = reader.tokens
    tokens.start_row()
    relative_to = tokens.integer(f"the earlier group to which {name} is relative", 0, earlier)
    where = tokens.where
    if spline := tokens.code(f"the type of {name}", {0: "standard", 1: "spline"}) == "spline":
        tokens.refuse(f"a spline in time for {name}", "Use time blocks instead.")
    knots = tokens.integer(f"the number of knots of {name}", 0, len(reader.dims.years))
    breaks = tokens.integer(f"the number of size breaks of {name}", 0, reader.dims.classes - 1)
    mirror = tokens.integer(f"the earlier group that {name} mirrors", 0, earlier)
    variation = reader.variation(name)
    time_mirror = tokens.integer(f"the earlier group whose changes over time {name} follows", 0, earlier)
    if time_mirror and variation.blocks and not mirror:
        tokens.fail(f"0, as {name} has time blocks of its own")
    return Mortality(where, relative_to, mirror, time_mirror, variation, breaks, 2 * knots * spline)
