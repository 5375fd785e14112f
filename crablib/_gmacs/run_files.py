"""The grammar of the two short files: gmacs.dat, which names the others, and the projection file."""

from dataclasses import dataclass

from crablib._gmacs.data_records import Dimensions
from crablib._gmacs.tokens import MAX_YEARS, Tokens
from crablib._gmacs.versions import Economics
from crablib._schema import limits
from crablib._schema.errors import Problem, Rank

Years = tuple[int, int]


@dataclass(frozen=True)
class MainFile:
    """The set-up file, gmacs.dat. `centres_jitter` is whether it has the value that came with 2.20.34, if known."""

    file: str
    weight_unit: str
    numbers_unit: str
    stock: str
    peel: int = 0
    peel_where: str = ""
    last_phase: int = 999
    centres_jitter: bool | None = None
    cautions: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class Averages:
    """The years over which each input of a calculation is averaged."""

    recruits: Years
    fishing: Years
    natural_mortality: Years
    seasons: Years
    growth_year: int
    selectivity: Years


@dataclass(frozen=True)
class ProjectionFile:
    directed: tuple[str, ...]
    directed_where: str
    averages: Averages
    spr_target: float
    tier: int
    alpha: float
    beta: float
    gamma: float
    abc_multiplier: float
    last_year: int  # of projections
    economic_yield_where: str  # empty unless it is asked for


def read_main(tokens: Tokens, centres_jitter: bool) -> MainFile:
    cautions = []
    for kind in ("data", "control", "projection"):
        tokens.word(f"the name of the {kind} file")
    weight, numbers, stock = (tokens.word(what) for what in ("the weight unit", "the numbers unit", "the stock's name"))
    if tokens.integer("whether to jitter", 0, 9):
        remedy = "The starting values are not jittered. `crablib diagnose --jitter` runs jittered fits."
        cautions.append(Problem(tokens.where, "found jitter switched on", remedy, Rank.NOTE))
    if centres_jitter:
        tokens.integer("whether jitter is centred on the pin file", 0, 9)
    tokens.number("the SD of the jitter", 0)
    for _ in range(5):
        tokens.flag("whether to report a quantity's variance")
    peel = tokens.integer("the number of years to leave out in a retrospective", 0, MAX_YEARS)
    peel_where = tokens.where
    last_phase = tokens.integer("the last phase")
    if tokens.integer("the number of function calls after which to stop") > 0:
        remedy = (
            "crablib fits to convergence. To evaluate a model without fitting it, use `crablib fit --at gmacs.par`."
        )
        cautions.append(Problem(tokens.where, "found a limit on function calls", remedy, Rank.NOTE))
    tokens.flag("whether to compute reference points")
    tokens.flag("whether to use a pin file")  # GMACS reads one if it is there, whatever this says
    tokens.integer("the verbosity")
    tokens.marker()
    return MainFile(tokens.file, weight, numbers, stock, peel, peel_where, last_phase, centres_jitter, tuple(cautions))


def read_projection(tokens: Tokens, dims: Dimensions, economics: Economics) -> ProjectionFile:
    tokens.flag("whether to compute MSY")
    economic_yield = economics != "absent" and tokens.flag("whether to compute maximum economic yield")
    economic_yield_where = tokens.where if economic_yield else ""
    directed = tuple(fleet for fleet in dims.fleets if not tokens.flag(f"whether the F of {fleet} stays fixed"))
    directed_where = tokens.where
    averages = _averages(tokens, dims)
    spr_target = tokens.number("the target share of unfished biomass per recruit", 0.01, 0.99)
    tier = tokens.integer("the tier", 3, 5)
    if tier == 5:
        tokens.refuse("Tier 5 for a fitted model", 'Enter 3 or 4, or write a params file of the kind "average_catch".')
    alpha = tokens.number("the control rule's alpha", 0, 0.99)
    beta = tokens.number("the control rule's beta", alpha, 0.99)
    gamma = tokens.positive("gamma, the multiplier of M")
    multiplier = tokens.number("the ABC as a share of the OFL", 0.01, 1)
    tokens.flag("whether to report the yield curve")
    last_year = tokens.integer("the last year of projections", 0, 3000)
    _skip_projections(tokens)
    if economic_yield or economics == "always":
        tokens.numbers(dims.classes, "the price of a size class")
        tokens.numbers(2 * len(dims.fleets), "a fleet's days per unit of F, or its cost per day")
        tokens.integer("the stock-recruit option for economic yield")
    tokens.integer("the number of draws after which to stop")
    tokens.integer("whether to write full diagnostics")
    tokens.marker()
    return ProjectionFile(
        *(directed, directed_where, averages, spr_target, tier, alpha, beta, gamma, multiplier),
        *(last_year, economic_yield_where),
    )


def _averages(tokens: Tokens, dims: Dimensions) -> Averages:
    def year(what: str, stand_ins: dict[int, int], earliest: int = dims.first_year) -> int:
        found = tokens.integer(what)
        found = stand_ins.get(found, found)
        if not earliest <= found <= dims.last_year:
            tokens.fail(f"{what}, from {earliest} to {dims.last_year}, or 0")
        return found

    def span(of: str, stand_ins: dict[int, int]) -> Years:
        first = year(f"the first year for averaging {of}", stand_ins)
        return first, year(f"the last year for averaging {of}", latest, first)

    earliest, latest = {0: dims.first_year}, {0: dims.last_year}
    recruits = span("recruits", earliest | {-1: dims.first_year + 1})
    span("the sex ratio", earliest)  # used only with a stock-recruit curve
    return Averages(
        recruits,
        span("F", earliest),
        span("M", latest),
        span("the seasons' shares of M", latest),
        year("the year of growth", latest),
        span("selectivity", latest),
    )


def _skip_projections(tokens: Tokens) -> None:
    """GMACS uses this part only in an MCMC run."""
    tokens.integer("the type of projection")
    tokens.numbers(tokens.integer("the number of strategies", 0, limits.MAX_FLEETS), "a strategy's level of F")
    tokens.integer("whether bycatch continues in projections")
    tokens.integer("the number of replicates")
    tokens.number("a fixed BMSY")
    for _ in range(13):
        tokens.integer("a year for the averages of projections")
    for what in ("the stock-recruit option", "the age at recruitment", "the first year of recruits", "their last year"):
        tokens.integer(what)
    for what in ("mean recruitment", "sigma R", "the autocorrelation of recruits", "the first deviation"):
        tokens.number(f"{what} in projections")
    tokens.integer("whether to apply the control rule")
    tokens.integer("whether to apply the State's rule")
    tokens.numbers(tokens.integer("the number of the State rule's parameters", 0, limits.MAX_FLEETS), "one of them")
