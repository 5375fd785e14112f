"""What an average catch needs of its settings and its catch table together."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from crablib._schema.errors import Problem
from crablib._schema.fields import Span
from crablib._schema.stock import CheckedStock
from crablib.kinds.average_catch.settings import REFERENCE_YEARS, AverageCatchSettings, CatchTerm
from crablib.kinds.catch_record import catch_cautions, catch_problems


def sizeless_problems(stock: CheckedStock, tier: int) -> Iterator[Problem]:
    """Settings that a model of one tier, without size classes, could only ignore."""
    params = stock.params
    if params.tier != tier:
        yield Problem(
            'setting "tier"', f"found {params.tier}", f'A model of kind "{params.model.kind}" is Tier {tier}.'
        )
    if params.maturity_size is not None:
        remedy = "This model has no size classes, so a maturity size can change nothing. Leave it out."
        yield Problem('setting "maturity_size"', f"found {params.maturity_size:g}", remedy)
    if params.random_effects:
        remedy = "They are for the size-structured models. A survey's random walk is set under model. Leave them out."
        yield Problem('setting "random_effects"', "found a process", remedy)
    if params.sample_size_factors:
        remedy = "This model fits no size compositions. Leave it out."
        yield Problem('setting "sample_size_factors"', "found a factor", remedy)


def overrun_cautions(spans: Sequence[Span], latest: int, setting: str) -> Iterator[Problem]:
    """Years that were asked for and that the data do not reach."""
    last = max((last or first for first, last in spans), default=latest)
    if last > latest:
        yield Problem(
            f'setting "{setting}"', f"found years up to {last}", f"The mean stops at {latest}, as the data do."
        )


def problems(settings: AverageCatchSettings, stock: CheckedStock) -> Iterator[Problem]:
    catch = stock.tables["catch"]
    yield from sizeless_problems(stock, tier=5)
    if faults := list(catch_problems(catch, settings.handling_mortality)):
        yield from faults
    else:
        terms = settings.catch_terms(stock)
        for term in terms:
            yield from term.problems(catch, stock.params.control_rule.reference_years)
        yield from _counted_twice(terms)


def cautions(settings: AverageCatchSettings, stock: CheckedStock) -> Iterator[Problem]:
    catch, terms = stock.tables["catch"], settings.catch_terms(stock)
    latest, reference_years = int(catch.year.max()), stock.params.control_rule.reference_years
    yield from catch_cautions(catch, settings.handling_mortality)
    yield from overrun_cautions(reference_years, latest, REFERENCE_YEARS)
    for each in terms:
        yield from overrun_cautions((*each.term.years, *each.term.bycatch_ratio_years), latest, each.setting)
    if reference_years and all(term.years for term in settings.terms):
        remedy = "Every term has years of its own. Leave them out of the terms that should follow this setting."
        yield Problem(f'setting "{REFERENCE_YEARS}"', "found years that no term uses", remedy)
    counted = {source for term in terms for source in (*term.sources, *term.ratio_sources)}
    for source in dict.fromkeys(str(source) for source in terms[0].record.sources if source not in counted):
        yield Problem('setting "model.terms"', f"found no term for the {source}", "The OFL leaves that catch out.")


def _counted_twice(terms: Sequence[CatchTerm]) -> Iterator[Problem]:
    for one, other in combinations(terms, 2):
        if shared := {*one.sources, *one.ratio_sources} & {*other.sources, *other.ratio_sources}:
            found = f'found the {min(shared)} in both "{one.term.name}" and "{other.term.name}"'
            yield Problem('setting "model.terms"', found, "The OFL would count it twice. Keep it in one term.")
