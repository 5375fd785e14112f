"""The grammar of the control file, and its second half: fleets, indices, compositions and weights."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from crablib._gmacs import control_population as population
from crablib._gmacs.control_rows import Row, RowReader, Variation
from crablib._gmacs.data_records import DataFile
from crablib._gmacs.tokens import Tokens
from crablib._gmacs.versions import ControlGrammar, Version

T = TypeVar("T")

# Each type's name and number of parameters, to which "extras" may add.
CURVES = {
    0: ("free", 0),
    1: ("coefficients", 0),
    2: ("logistic", 2),
    3: ("logistic_95", 2),
    4: ("double_normal", 3),
    5: ("all", 0),
    6: ("none", 0),
    7: ("double_normal_plateau", 4),
    8: ("declining_logistic", 2),
    9: ("spline", 0),
    10: ("logistic_to_last", 1),
    11: ("given", 0),
    12: ("level_spline", 0),
    13: ("two_logistics", 5),
    14: ("ascending_normal", 2),
    15: ("double_normal_reach", 5),
}
_PER_EXTRA = {"coefficients": 1, "declining_logistic": 1, "spline": 2, "level_spline": 2}
LIKELIHOODS = {
    0: "none",
    1: "multinomial",
    2: "robust",
    5: "dirichlet",
    6: "dirichlet_multinomial",
    7: "offset_multinomial",
}
_PREDICTIONS = {1: "catch-like", 2: "survey-like", -1: "catch-like, as written", -2: "survey-like, as written"}


@dataclass(frozen=True)
class Curve:
    """Selectivity or retention of one fleet and sex. The form "mirror" copies a fleet, and "male" its own males."""

    where: str
    form: str
    mirror: str = ""
    count: int = 0
    one_at_class: int = 0
    estimates_maximum: bool = False
    rows: tuple[Row, ...] = ()
    given: tuple[population.Vector, ...] = ()  # a row for each year and the next
    line: int = 0


@dataclass(frozen=True)
class Gear:
    """The curves are by fleet and sex."""

    selectivity: dict[tuple[str, str], Curve]
    retention: dict[tuple[str, str], Curve]
    retains: dict[tuple[str, str], bool]
    within: dict[str, str]


@dataclass(frozen=True)
class Shared:
    """An index's catchability or extra CV: its own parameter, or that of the index that it mirrors, from 1."""

    mirror: int
    variation: Variation
    row: Row | None = None


@dataclass(frozen=True)
class IndexControl:
    variance_divisor: float
    emphasis: float
    catchability: Shared
    extra_cv: Shared


@dataclass(frozen=True)
class FishingControl:
    where: str
    male_f: float
    female_f: float
    early_sd: float
    late_sd: float
    male_phase: int
    female_phase: int
    mean_bounds: tuple[float, ...]
    deviation_bounds: tuple[float, ...]
    female_bounds: tuple[float, ...]


@dataclass(frozen=True)
class CompositionControl:
    """One input composition. Those with the same `joined` number are fitted side by side."""

    likelihood: str
    tail_share: float | None
    joined: int
    catch_like: bool
    as_written: bool  # whether its values are joined without their sample size, whatever the version does otherwise
    sample_size_factor: float
    emphasis: float
    index: int
    where: str


@dataclass(frozen=True)
class ControlFile:
    file: str
    general: population.General
    leading: population.Leading
    sizes: population.Sizes
    growth: dict[tuple[str, str], population.Process]
    mortality: dict[tuple[str, str], population.Mortality]
    gear: Gear
    indices: tuple[IndexControl, ...]
    fishing: dict[str, FishingControl]
    compositions: tuple[CompositionControl, ...]
    sample_size_multipliers: tuple[Row, ...]  # by `joined` number
    tag_emphasis: float
    catch_emphasis: tuple[float, ...]
    fleet_penalties: dict[str, tuple[float, ...]]
    penalties: tuple[float, ...]
    penalties_where: str


def read_control(tokens: Tokens, grammar: ControlGrammar, data: DataFile) -> ControlFile:
    dims = data.dims
    reader = RowReader(tokens, dims, grammar.covariate_sets)
    general = population.read_general(reader, grammar)
    control = ControlFile(
        tokens.file,
        general,
        population.read_leading(reader, grammar, general),
        population.read_sizes(tokens, dims),
        population.read_growth(reader),
        population.read_mortality(reader),
        _gear(reader, grammar),
        _indices(reader, len(data.retained_only)),
        {fleet: _fishing(reader, fleet) for fleet in dims.fleets},
        compositions := _compositions(tokens, grammar, data),
        tuple(
            reader.short("a sample size multiplier") for _ in range(max((c.joined for c in compositions), default=0))
        ),
        tokens.number("the emphasis on tag data", 0),
        tokens.row(len(data.catches), "the emphasis on a catch series", 0),
        {fleet: tokens.row(4, f"a penalty on the F deviations of {fleet}", 0) for fleet in dims.fleets},
        tokens.numbers(13, "one of the 13 weights of penalties", 0),
        tokens.where,
    )
    tokens.marker()
    return control


def _gear(reader: RowReader, grammar: ControlGrammar) -> Gear:
    tokens, dims = reader.tokens, reader.dims
    fleets = dims.fleets

    def by_fleet(read: Callable[[str], T]) -> dict[str, T]:
        tokens.start_row()
        return {fleet: read(fleet) for fleet in fleets}

    def by_sex(read: Callable[[str], T]) -> dict[tuple[str, str], T]:
        return {(fleet, sex): value for sex in dims.sexes for fleet, value in by_fleet(read).items()}

    def forms(kind: str) -> dict[tuple[str, str], Curve]:
        by_sexes = by_fleet(lambda f: tokens.integer(f"whether the {kind} of {f} differs by sex", 0, 1))
        curves = by_sex(lambda f: _form(reader, grammar, f"the {kind} of {f}"))
        for (fleet, sex), curve in curves.items():
            if sex == "female" and not by_sexes[fleet] and curve.form not in ("all", "none", "given", "mirror"):
                curves[fleet, sex] = Curve(curve.where, "male")
        return curves

    def extras() -> dict[tuple[str, str], int]:
        return by_sex(lambda f: tokens.integer(f"the number of extra parameters of {f}", 0, dims.classes))

    selectivity = forms("selectivity")
    hosts = by_fleet(lambda f: tokens.integer(f"the fleet within which {f} selects", 0, len(fleets)))
    extra = extras()
    last_is_one = by_sex(lambda f: tokens.flag(f"whether the selectivity of {f} has a maximum of 1"))
    one_at = by_sex(lambda f: tokens.integer(f"the size class at which the selectivity of {f} is 1", 0, dims.classes))
    retention = forms("retention")
    retains = by_sex(lambda f: tokens.flag(f"whether {f} retains crab"))
    retention_extra = extras()
    has_maximum = by_sex(lambda f: tokens.flag(f"whether the maximum retention of {f} is estimated"))

    for key, curve in selectivity.items():
        curve = replace(curve, one_at_class=dims.classes if last_is_one[key] else one_at[key])
        selectivity[key] = _with_rows(reader, curve, extra[key], f"the selectivity of {key[0]} for {key[1]}s")
    for key, curve in retention.items():
        curve = replace(curve, estimates_maximum=has_maximum[key] and curve.form != "male")
        retention[key] = _with_rows(reader, curve, retention_extra[key], f"the retention of {key[0]} for {key[1]}s")
    for curves in (selectivity, retention):
        for key, curve in curves.items():
            if curve.form == "given":
                line, years = tokens.line, range(len(dims.years) + 1)
                given = tuple(tokens.row(dims.classes, f"a given value of a curve of {key[0]}") for _ in years)
                curves[key] = replace(curve, given=given, line=line)
    return Gear(selectivity, retention, retains, {fleet: fleets[host - 1] for fleet, host in hosts.items() if host})


def _form(reader: RowReader, grammar: ControlGrammar, of: str) -> Curve:
    fleets = reader.dims.fleets
    code = reader.tokens.integer(f"the type of {of}", -len(fleets), max(CURVES))
    if code < 0:
        return Curve(reader.tokens.where, "mirror", fleets[-code - 1])
    if grammar.flat_codes_exchanged and code in (5, 6):
        code = 11 - code
    form, count = CURVES[code]
    if code == 15:
        reader.tokens.needs(Version(35, "c"), f"type 15 for {of}")
    return Curve(reader.tokens.where, form, count=reader.dims.classes if form == "free" else count)


def _with_rows(reader: RowReader, curve: Curve, extras: int, of: str) -> Curve:
    count = curve.count + extras * _PER_EXTRA.get(curve.form, 0) + curve.estimates_maximum
    return replace(curve, rows=reader.long(count, of, may_deviate=True))


def _indices(reader: RowReader, count: int) -> tuple[IndexControl, ...]:
    tokens = reader.tokens
    weights, catchability = [], []
    for i in range(count):
        tokens.start_row()
        if tokens.flag(f"whether the catchability of index {i + 1} is analytic"):
            tokens.refuse("analytic catchability", "GMACS itself stops at it. Estimate the catchability instead.")
        weights.append((tokens.positive("an index's lambda"), tokens.number("the emphasis on an index", 0)))
        catchability.append(_sharing(reader, "catchability", i))
    catchability = _shared_rows(reader, "catchability", catchability)
    extra_cv = _shared_rows(reader, "extra CV", [_sharing(reader, "extra CV", i) for i in range(count)])
    return tuple(IndexControl(*pair, q, cv) for pair, q, cv in zip(weights, catchability, extra_cv, strict=True))


def _sharing(reader: RowReader, name: str, earlier: int) -> Shared:
    of = f"the {name} of index {earlier + 1}"
    mirror = reader.tokens.integer(f"the earlier index that {of} mirrors", 0, earlier)
    return Shared(mirror, reader.variation(of, has_function=False))


def _shared_rows(reader: RowReader, name: str, settings: list[Shared]) -> list[Shared]:
    def with_row(shared: Shared, of: str) -> Shared:
        return (
            shared if shared.mirror else replace(shared, row=reader.with_blocks(reader.short(of), shared.variation, of))
        )

    return [with_row(shared, f"the {name} of index {i}") for i, shared in enumerate(settings, 1)]


def _fishing(reader: RowReader, fleet: str) -> FishingControl:
    tokens = reader.tokens
    male_f, female_f = tokens.row(2, f"an initial F of {fleet}", 0)
    where = tokens.where
    early_sd, late_sd = tokens.numbers(2, f"an SD of the penalty on the mean F of {fleet}", 0)
    phases = reader.phase(f"the F of {fleet}"), reader.phase(f"the female F of {fleet}")
    mean, deviations, female = (tokens.numbers(2, f"a bound on the F of {fleet}") for _ in range(3))
    return FishingControl(where, male_f, female_f, early_sd, late_sd, *phases, mean, deviations, female)


def _compositions(tokens: Tokens, grammar: ControlGrammar, data: DataFile) -> tuple[CompositionControl, ...]:
    count = len(data.compositions)

    def line(read: Callable[[], T]) -> list[T]:
        tokens.start_row()
        return [read() for _ in range(count)]

    def likelihood() -> str:
        if (found := tokens.code("the likelihood of a composition", LIKELIHOODS)) == LIKELIHOODS[7]:
            tokens.needs(Version(35), "a composition likelihood of type 7")
        return found

    def prediction() -> tuple[bool, bool]:
        kind, _, as_written = tokens.code("how a composition is predicted", _PREDICTIONS).partition(",")
        if as_written:
            tokens.needs(Version(37), "a composition that is predicted by a negative code")
        return kind == "catch-like", bool(as_written)

    likelihoods = line(likelihood)
    compressed = line(lambda: tokens.flag("whether a composition's tails are compressed"))
    shares = [0.0] * count
    if grammar.tail_shares:
        shares = line(lambda: tokens.number("the share at which a composition's tails are compressed", 0, 1))
    elif any(compressed):
        remedy = "It differs from that of later versions. Move the control file to 2.20.15 or later, or switch it off."
        tokens.refuse("the tail compression of GMACS 2.20.14", remedy)
    joined = line(lambda: tokens.integer("the aggregation code of a composition", 1, count))
    where = tokens.where
    kinds = line(prediction)
    factors = line(lambda: tokens.positive("the lambda of a composition"))
    emphases = line(lambda: tokens.number("the emphasis on a composition", 0))
    indices = [0] * count
    if grammar.tail_shares:
        indices = line(
            lambda: tokens.integer("the index whose catchability a composition takes", 0, len(data.retained_only))
        )
    return tuple(
        CompositionControl(
            *(likelihoods[i], shares[i] if compressed[i] else None, joined[i], *kinds[i]),
            *(factors[i], emphases[i], indices[i], where),
        )
        for i in range(count)
    )
