"""One area of a fitted stock, as a result of its own."""

from dataclasses import replace

import numpy as np

from crablib._assess.result import Result
from crablib._schema.tables import RECORDS
from crablib.advice.distribution import PAIR_SUMS
from crablib.kinds.areas.model import AreasModel
from crablib.kinds.areas.settings import named
from crablib.kinds.registry import build_model


def area_of(whole: Result, name: str) -> Result:
    """With the area's share of the estimates and their covariance, and without the whole stock's records."""
    assert isinstance(whole.model, AreasModel)
    model, outputs = next((model, own) for area, model, own in whole.model.by_area(whole.fit.outputs) if area == name)
    fit, names = whole.fit, model.parameters.names
    own = np.array([about.area == name for about in whole.model.parameters.about], dtype=bool)
    terms = dict(zip(model.term_names, outputs["terms"].tolist(), strict=True))
    sd = {key: np.sqrt(variance) for key, variance in model.own_variances(outputs).items()}
    if PAIR_SUMS in fit.sd and len(whole.advice.limits.responses) == len(areas := list(whole.model.areas)):
        block = np.split(np.arange(len(fit.sd[PAIR_SUMS])), len(areas))[areas.index(name)]
        sd[PAIR_SUMS] = fit.sd[PAIR_SUMS][np.ix_(block, block)]
    part = replace(
        fit,
        names=names,
        estimates=fit.estimates[own],
        objective=sum(terms.values()),
        terms=terms,
        outputs=outputs,
        covariance=None if fit.covariance is None else fit.covariance[np.ix_(own, own)],
        at_bound=tuple(each for each in names if named(name, each) in fit.at_bound),
        uninformed=tuple(each for each in names if named(name, each) in fit.uninformed),
        sd=sd,
    )
    stock = model.stock.with_tables(**{table: model.stock.tables[table].iloc[:0] for table in RECORDS})
    stock = stock.with_params(title=f"{stock.params.title}, {name}")
    return Result(stock, build_model(stock), part)
