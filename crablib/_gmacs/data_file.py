"""The grammar of the data file, in its numbered ("old") and labelled ("new") layouts."""

from collections.abc import Mapping

from crablib._gmacs.data_records import (
    CatchRow,
    CompositionRow,
    DataFile,
    Dimensions,
    IncrementRow,
    IndexRow,
    OgiveRow,
    Sampled,
    TagRow,
)
from crablib._gmacs.names import renamed
from crablib._gmacs.tokens import MAX_SEASONS, MAX_YEARS, Tokens
from crablib._gmacs.versions import DataGrammar, Version
from crablib._schema import limits

SEXES = {0: "both", 1: "male", 2: "female"}
SHELLS = {0: "all", 1: "new", 2: "old"}
MATURITIES = {0: "all", 1: "mature", 2: "immature"}
CATCH_TYPES = {0: "total", 1: "retained", 2: "discard"}
MEASURES = {1: "weight", 2: "number"}
LAYOUTS = {0: "numbered", 1: "labelled"}
GROWTH_DATA = {0: "none", 1: "lognormal increments", 2: "tags by size", 3: "tags by class", 4: "gamma increments"}

_SEX_WORDS = {"male": "male", "males": "male", "female": "female", "females": "female", "undetermined": "both"}
_SHELL_WORDS = {"new_shell": "new", "old_shell": "old", "undetermined": "all"}
_MATURITY_WORDS = {"mature": "mature", "immature": "immature", "undetermined": "all"}
_TYPE_WORDS = {"retained": "retained", "discard": "discard", "discarded": "discard", "total": "total"}
_MEASURE_WORDS = {"biomass": "weight", "abundance": "number"}


def read_data(tokens: Tokens, grammar: DataGrammar, fleet_names: Mapping[str, str]) -> DataFile:
    dims = _dimensions(tokens, fleet_names)
    f_by_effort, catches = _catches(tokens, dims, grammar)
    retained_only, indices = _indices(tokens, dims, grammar)
    compositions = _compositions(tokens, dims)
    growth_data = tokens.code("the type of growth data", GROWTH_DATA)
    rows = range(tokens.integer("the number of rows of growth data", 0, limits.MAX_ROWS))
    increments = tuple(_increment(tokens, dims) for _ in rows) if growth_data.endswith("increments") else ()
    tags = () if increments else tuple(_tag(tokens, dims, growth_data == "tags by size") for _ in rows)
    has_ogives = grammar.ogives and tokens.flag("whether there are male maturity ogives")
    ogive_weight, ogives = _ogives(tokens, dims, grammar) if has_ogives else (1.0, ())
    _skip_environment(tokens, grammar)
    tokens.marker()
    return DataFile(
        *(tokens.file, dims, catches, retained_only, indices, compositions, growth_data, increments, tags),
        *(f_by_effort, ogive_weight, ogives),
    )


def _dimensions(tokens: Tokens, fleet_names: Mapping[str, str]) -> Dimensions:
    first = tokens.year("the first year")
    last = tokens.integer("the last year", first + 1, limits.LAST_YEAR - 1)
    seasons = tokens.integer("the number of seasons", 1, MAX_SEASONS)
    fleet_count = tokens.integer("the number of fleets", 1, limits.MAX_FLEETS)
    sexes = ("male", "female")[: tokens.integer("the number of sexes", 1, 2)]
    shells = ("new", "old")[: tokens.integer("the number of shell conditions", 1, 2)]
    maturities = ("mature", "immature")[: tokens.integer("the number of maturity states", 1, 2)]
    classes = tokens.integer("the number of size classes", 2, limits.MAX_SIZE_CLASSES)
    recruitment, growth, mating, _ = (
        tokens.integer(f"the season of {event}", 1, seasons)
        for event in ("recruitment", "molting and growth", "mating (SSB)", "the reported numbers")
    )
    classes_of = {sex: tokens.integer(f"the last size class of {sex}s", 1, classes) for sex in sexes}
    if max(classes_of.values()) != classes:
        tokens.fail(f"one sex to reach the last size class, {classes}")
    edges = _edges(tokens, classes)
    by_year = tokens.code("how M is shared among seasons", {1: "one row", 2: "a row a year"}) == "a row a year"
    line = tokens.line
    shares = tuple(_mortality_shares(tokens, seasons) for _ in range(last - first + 1 if by_year else 1))
    written = _fleet_names(tokens, fleet_count)
    fleets = tuple(renamed("fleets", written, fleet_names))
    instantaneous = tuple(_is_instantaneous(tokens) for _ in range(seasons))
    return Dimensions(
        *(first, last, seasons, fleets, written, sexes, shells, maturities, recruitment, growth, mating),
        *(classes_of, tuple(edges), shares, line, instantaneous),
    )


def _edges(tokens: Tokens, classes: int) -> list[float]:
    edges = [tokens.number("the first size break", 0)]
    for _ in range(classes):
        edges.append(tokens.number("a size break"))
        if edges[-1] <= edges[-2]:
            tokens.fail(f"{classes + 1} size breaks, each above the one before")
    return edges


def _is_instantaneous(tokens: Tokens) -> bool:
    kind = tokens.code("a season's type", {0: "instantaneous", 1: "continuous", 3: "continuous, as in TCSAM02"})
    if kind.endswith("TCSAM02"):
        tokens.needs(Version(38), "a season of type 3")
        tokens.refuse("a season of type 3", "Type 1 gives the same fit, and averages the years' selectivity otherwise.")
    return kind == "instantaneous"


def _mortality_shares(tokens: Tokens, seasons: int) -> tuple[float, ...]:
    shares = tokens.row(seasons, "a season's share of M", 0, 1)
    if abs(sum(shares) - 1) > 1e-6:
        tokens.fail(f"{seasons} shares of M that sum to 1", f"found shares that sum to {sum(shares):g}")
    return shares


def _fleet_names(tokens: Tokens, count: int) -> tuple[str, ...]:
    names: list[str] = []
    for _ in range(count):
        name = tokens.word("a fleet's name")
        if name.lower() in map(str.lower, names):
            tokens.fail(f"{count} different names of fleets")
        names.append(name)
    return tuple(names)


def _when(tokens: Tokens, dims: Dimensions, table: str) -> tuple[int, int]:
    return tokens.year(f"the year of {table}"), tokens.integer(f"the season of {table}", 1, dims.seasons)


def _fleet(tokens: Tokens, dims: Dimensions, table: str) -> str:
    return dims.fleets[tokens.integer(f"the fleet of {table}", 1, len(dims.fleets)) - 1]


def _sex(tokens: Tokens, dims: Dimensions, table: str, lowest: int = 0) -> str:
    return tokens.code(f"the sex of {table}", {i: SEXES[i] for i in range(lowest, len(dims.sexes) + 1)})


def _labels(tokens: Tokens, dims: Dimensions, table: str) -> tuple[str, str, str, str]:
    """The fleet, sex, maturity and shell condition that head a series in the labelled layout."""
    sexes = {word: sex for word, sex in _SEX_WORDS.items() if sex in (*dims.sexes, "both")}
    return (
        tokens.keyword(f"the fleet of {table}", dict(zip(dims.fleets_as_written, dims.fleets, strict=True))),
        tokens.keyword(f"the sex of {table}", sexes),
        tokens.keyword(f"the maturity of {table}", _MATURITY_WORDS),
        tokens.keyword(f"the shell condition of {table}", _SHELL_WORDS),
    )


def _row_count(tokens: Tokens, table: str) -> int:
    return tokens.integer(f"the number of rows of {table}", 1, limits.MAX_ROWS)


def _is_labelled(tokens: Tokens, table: str) -> bool:
    return tokens.code(f"the layout of the {table} data", LAYOUTS) == "labelled"


def _series_count(tokens: Tokens, table: str) -> int:
    return tokens.integer(f"the number of {table} series", 0, limits.MAX_FLEETS)


def _catches(tokens: Tokens, dims: Dimensions, grammar: DataGrammar) -> tuple[bool, tuple[tuple[CatchRow, ...], ...]]:
    """Whether F without a catch is proportional to effort, and the series."""
    labelled = _is_labelled(tokens, "catch")
    by_effort = grammar.effort_rule and tokens.flag("the rule for catches that are known only by their effort")
    if by_effort and not labelled:
        tokens.refuse("effort rule 1 with numbered catch rows", "It needs a column that only labelled rows have.")
    count = _series_count(tokens, "catch")
    if labelled:
        return by_effort, tuple(_labelled_catch(tokens, dims, grammar) for _ in range(count))
    lengths = [_row_count(tokens, "a catch series") for _ in range(count)]
    return by_effort, tuple(tuple(_catch_row(tokens, dims, grammar) for _ in range(length)) for length in lengths)


def _labelled_catch(tokens: Tokens, dims: Dimensions, grammar: DataGrammar) -> tuple[CatchRow, ...]:
    measure = tokens.keyword("the units of a catch series", _MEASURE_WORDS)
    catch_type = tokens.keyword("the type of a catch series", _TYPE_WORDS)
    fleet, sex, maturity, shell = _labels(tokens, dims, "a catch series")
    if (maturity, shell) != ("all", "all"):
        remedy = 'GMACS fits such a series as the catch of all crab. Write "undetermined" if that is meant.'
        tokens.refuse("a catch series of one maturity state or shell condition", remedy)
    rows = range(_row_count(tokens, "a catch series"))
    return tuple(_catch_row(tokens, dims, grammar, (fleet, sex, catch_type, measure)) for _ in rows)


def _catch_row(
    tokens: Tokens, dims: Dimensions, grammar: DataGrammar, labels: tuple[str, str, str, str] | None = None
) -> CatchRow:
    table = "a catch row"
    tokens.start_row()
    year, season = _when(tokens, dims, table)
    line = tokens.line
    fleet, sex = labels[:2] if labels else (_fleet(tokens, dims, table), _sex(tokens, dims, table))
    amount, cv = tokens.number("the catch", 0), tokens.positive("the CV of the catch")
    catch_type = labels[2] if labels else tokens.code("the type of catch", CATCH_TYPES)
    measure = labels[3] if labels else tokens.code("the units of the catch", MEASURES)
    multiplier = tokens.number("the catch's multiplier", 0, limits.MAX_MAGNITUDE / max(amount, 1))
    effort = tokens.number("the effort", 0)
    averaged = bool(labels) and grammar.effort_rule and tokens.flag("whether a row is in the mean F per unit of effort")
    mortality = tokens.number("the discard mortality", 0, 1)
    return CatchRow(
        *(line, year, season, fleet, sex, amount, cv, catch_type, measure), *(multiplier, effort, mortality, averaged)
    )


def _indices(tokens: Tokens, dims: Dimensions, grammar: DataGrammar) -> tuple[tuple[bool, ...], tuple[IndexRow, ...]]:
    """Whether each index counts only retained crab, and the rows of all."""
    labelled, count = _is_labelled(tokens, "index"), _series_count(tokens, "index")
    if labelled:
        series = [_labelled_index(tokens, dims, count) for _ in range(count)]
        rows = [row._replace(series=number) for number, (_, own) in enumerate(series, 1) for row in own]
        return tuple(retained for retained, _ in series), tuple(rows)
    kinds = {1: "selected crab", 2: "retained crab"}
    retained_only = tuple(tokens.code("what an index counts", kinds) == "retained crab" for _ in range(count))
    rows = []
    for _ in range(tokens.integer("the number of index rows", 0, limits.MAX_ROWS)):
        rows.append(_index_row(tokens, dims, count))
        if grammar.index_series_column:
            rows[-1] = rows[-1]._replace(series=tokens.integer("the series of an index row", 1, count))
    if grammar.index_marker:
        tokens.marker(999, "the end of the index rows")
    return retained_only, tuple(rows)


def _labelled_index(tokens: Tokens, dims: Dimensions, count: int) -> tuple[bool, list[IndexRow]]:
    tokens.keyword("the units of an index", _MEASURE_WORDS)  # GMACS takes them from each row instead
    retained_only = tokens.keyword("what an index counts", {"sel": False, "sel+ret": True})
    fleet, sex, maturity, shell = _labels(tokens, dims, "an index")
    if shell != "all":
        remedy = 'GMACS fits such an index to all shell conditions. Write "undetermined" if that is meant.'
        tokens.refuse("an index of one shell condition", remedy)
    rows = range(_row_count(tokens, "an index"))
    return retained_only, [_index_row(tokens, dims, count, (fleet, sex, maturity)) for _ in rows]


def _index_row(tokens: Tokens, dims: Dimensions, count: int, labels: tuple[str, str, str] | None = None) -> IndexRow:
    table = "an index row"
    tokens.start_row()
    number = tokens.integer("the index that a row belongs to", 1, count)
    line = tokens.line
    year, season = _when(tokens, dims, table)
    fleet, sex, maturity = labels or (
        _fleet(tokens, dims, table),
        _sex(tokens, dims, table),
        tokens.code(f"the maturity of {table}", MATURITIES),
    )
    value, cv = tokens.positive("the index"), tokens.number("the CV of the index", 0)
    measure, timing = tokens.code("the units of the index", MEASURES), tokens.number("the timing of the index", 0)
    return IndexRow(line, number, year, season, fleet, sex, maturity, value, cv, measure, timing, number)


def _compositions(tokens: Tokens, dims: Dimensions) -> tuple[tuple[CompositionRow, ...], ...]:
    labelled, count = _is_labelled(tokens, "composition"), _series_count(tokens, "composition")
    if labelled:
        return tuple(_labelled_composition(tokens, dims) for _ in range(count))
    lengths = [_row_count(tokens, "a composition") for _ in range(count)]
    widths = [_bin_count(tokens) for _ in range(count)]
    return tuple(
        tuple(_composition_row(tokens, dims, width) for _ in range(length))
        for length, width in zip(lengths, widths, strict=True)
    )


def _bin_count(tokens: Tokens, table: str = "a composition") -> int:
    return tokens.integer(f"the number of size bins of {table}", 1, limits.MAX_SIZE_CLASSES)


def _labelled_composition(tokens: Tokens, dims: Dimensions) -> tuple[CompositionRow, ...]:
    catch_type = tokens.keyword("the type of a composition", _TYPE_WORDS)
    fleet, sex, maturity, shell = _labels(tokens, dims, "a composition")
    length, width = _row_count(tokens, "a composition"), _bin_count(tokens)
    of = Sampled(fleet, sex, catch_type, shell, maturity)
    return tuple(_composition_row(tokens, dims, width, of) for _ in range(length))


def _composition_row(tokens: Tokens, dims: Dimensions, width: int, labels: Sampled | None = None) -> CompositionRow:
    table = "a composition row"
    tokens.start_row()
    year, season = _when(tokens, dims, table)
    line = tokens.line
    of = labels or Sampled(
        _fleet(tokens, dims, table),
        _sex(tokens, dims, table),
        tokens.code(f"the type of {table}", CATCH_TYPES),
        tokens.code(f"the shell condition of {table}", SHELLS),
        tokens.code(f"the maturity of {table}", MATURITIES),
    )
    classes = dims.bins(of.sex)
    if width < classes or (width > classes and not labels):
        tokens.fail(f"as many bins as this sex has size classes, {classes}", f"found a composition of {width} bins")
    sample_size = tokens.number("the sample size", 0)
    return CompositionRow(line, year, season, of, sample_size, tokens.numbers(width, "a size bin's count or share", 0))


def _increment(tokens: Tokens, dims: Dimensions) -> IncrementRow:
    tokens.start_row()
    size = tokens.positive("the size before a molt")
    line, sex = tokens.line, _sex(tokens, dims, "a molt increment", lowest=1)
    return IncrementRow(line, size, sex, tokens.number("the molt increment"), tokens.number("its CV", 0))


def _tag(tokens: Tokens, dims: Dimensions, by_size: bool) -> TagRow:
    def size(event: str) -> float:
        if not by_size:
            return dims.midpoints[tokens.integer(f"the size class at {event}", 1, dims.classes) - 1]
        value = tokens.number(f"the size at {event}", dims.edges[0])
        if value >= dims.edges[-1]:
            tokens.fail(f"the size at {event}, below {dims.edges[-1]:g}")
        return dims.midpoints[sum(edge <= value for edge in dims.edges) - 1]

    table = "a tag row"
    tokens.start_row()
    release = size("release")
    return TagRow(
        *(tokens.line, release, _sex(tokens, dims, table, lowest=1), size("recapture")),
        tokens.integer("the years at liberty", 1, 50),
        tokens.integer("the growth matrix that applies", 1, MAX_YEARS),
        _fleet(tokens, dims, table),
        tokens.year("the year of recapture"),
        tokens.integer("the number of crab recaptured", 0),
    )


def _ogives(tokens: Tokens, dims: Dimensions, grammar: DataGrammar) -> tuple[float, tuple[OgiveRow, ...]]:
    """Their weight in the objective, and their rows."""
    tokens.keyword("the likelihood of the maturity ogives", {"binomial": True})
    if not grammar.ogive_fleet_column:
        tokens.refuse("maturity ogives from before 2.20.36", "Add the column that names each row's fleet.")
    elif (len(dims.shells), len(dims.maturities)) != (2, 2):
        remedy = "They count new-shell males, so the model needs two shell conditions and two maturity states."
        tokens.refuse("maturity ogives in a model without new-shell mature crab", remedy)
    weight = tokens.number("the weight of the maturity ogives", 0)
    edges = _edges(tokens, _bin_count(tokens, "the maturity ogives"))
    table, rows = "a maturity ogive row", []
    for _ in range(_row_count(tokens, "the maturity ogives")):
        tokens.start_row()
        year, season = _when(tokens, dims, table)
        line, fleet = tokens.line, _fleet(tokens, dims, table) if grammar.ogive_fleet_column else ""
        tokens.numbers(3, f"the index, catchability or size of {table}")  # a catchability cancels from a share
        upper = tokens.integer(f"the size bin of {table}", 1, len(edges) - 1)
        sample = tokens.number("the sample size", 0), tokens.number("the share that is mature", 0, 1)
        tokens.number(f"the uncertainty of {table}")
        rows.append(OgiveRow(line, year, season, fleet, edges[upper - 1], edges[upper], *sample))
    return weight, tuple(rows)


def _skip_environment(tokens: Tokens, grammar: DataGrammar) -> None:
    """Environmental series act only through links in the control file, and those are refused there."""
    labelled = grammar.environment_layout and _is_labelled(tokens, "environmental")
    count = _series_count(tokens, "environmental")
    rows = 0
    for _ in range(count):
        if labelled:
            tokens.integer("the number of an environmental series")
        first = tokens.year("the first year of an environmental series")
        rows += tokens.integer("its last year", first, first + MAX_YEARS) - first + 1
        if labelled:
            tokens.word("its name")
    for _ in range(rows):
        tokens.row(3, "an environmental row's series, year and value")
        if labelled:
            tokens.word("the name of an environmental series")
