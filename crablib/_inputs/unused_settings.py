"""The shared settings that a stock's tier or kind of model does not use. Each kind names those of its own section."""

from collections.abc import Iterator

from crablib._schema.errors import Problem, Rank
from crablib._schema.params import Params
from crablib._schema.unused import not_used, unused
from crablib.advice.state_rule import needed

_TIERS_USING = {
    "f_msy": (1, 2),
    "b_msy": (1, 2),
    "spr_target": (3,),
    "gamma": (4,),
    "alpha": (1, 2, 3, 4),
    "beta": (1, 2, 3, 4),
    "p_star": (1, 2, 3, 4),
}


def unused_settings(params: Params, mortality_changed: bool) -> Iterator[Problem]:
    """A Tier 5 chapter lists M, so only a change of it for one run is pointed out."""
    since = f"the stock is in Tier {params.tier}"
    names = [name for name, tiers in _TIERS_USING.items() if params.tier not in tiers]
    yield from unused(params.control_rule, "control_rule", *names, since=since, rank=Rank.ADVICE)
    if params.tier == 5:
        yield from unused(params.peel, "peel", "last_survey", "survey", "unseen_from", since="no survey is fitted")
        if mortality_changed:
            found = "is not used, since a Tier 5 OFL is an average catch"
            yield Problem('setting "natural_mortality"', found, "It is only listed in the chapter.", Rank.ADVICE)
    if not params.model.class_edges():
        yield from unused(params, "", "projections", since="this model has no dynamics to project")
    if rule := params.state_rule:
        if not params.model.class_edges():
            yield from unused(
                rule, "state_rule", "maturity_size", "quantities", "seen_by", since="this model has no size classes"
            )
        for name in (name for name in rule.inputs if name not in needed(rule)):
            yield not_used(f"state_rule.inputs.{name}", "the rule does not look at that quantity", Rank.ADVICE)
