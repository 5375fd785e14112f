"""A small stock of each kind of model, as settings and frames."""

from functools import cache

import numpy as np
import pandas as pd
from seasonal import invented

import crablib

KINDS = ("average_catch", "survey", "areas", "known_catch", "seasonal")
YEARS = np.arange(2001, 2011)


def _catch(seed):
    random = np.random.default_rng(seed)
    fleets = [("Pot", "retained", 200), ("Pot", "discard", 60), ("Trawl", "discard", 30)]
    return pd.concat(
        [
            pd.DataFrame({"year": YEARS, "fleet": fleet, "type": kind}).assign(
                catch_t=(mean * random.lognormal(0, 0.3, len(YEARS))).round(2)
            )
            for fleet, kind, mean in fleets
        ],
        ignore_index=True,
    )


def _survey(seed):
    """A falling stock, so that it ends on the slope of the control rule."""
    biomass = np.geomspace(9000, 3000, 11) * np.random.default_rng(seed).lognormal(0, 0.1, 11)
    return pd.DataFrame({"series": "Trawl", "year": [*YEARS, 2011], "biomass_t": biomass.round(), "cv": 0.2})


_RATES = {"handling_mortality": {"Pot": 0.2, "Trawl": 0.8}}
_SURVEY = {"kind": "survey", "survey_to_fishery": 0.25, "fishery_to_mating": 0.3, **_RATES}
_TIER_4 = {"tier": 4, "natural_mortality": 0.2, "abc_buffer": 0.25}


def _steps(indicator, low, high):
    steps = [{"level": low, "rate": 0.05}, {"level": high, "rate": 0.1}]
    return {"indicator": indicator, "applied_to": indicator, "steps": steps}


@cache
def stock_of(kind):
    if kind == "average_catch":
        rule = _steps("guess", 100, 900) | {"inputs": {"guess": 500}}
        settings = {"tier": 5, "abc_buffer": 0.25, "state_rule": rule, "model": {"kind": kind, **_RATES}}
        return crablib.Stock(settings, catch=_catch(1))
    if kind == "survey":
        model = _SURVEY | {"zeros": "small_constant", "small_constant": {"biomass": 4000, "cv": 0.5}}
        survey = _survey(1).assign(biomass_t=lambda rows: rows["biomass_t"].mask(rows["year"] == 2008, 0))
        settings = _TIER_4 | {"state_rule": _steps("survey_biomass", 1000, 8000), "model": model}
        return crablib.Stock(settings, catch=_catch(1), survey=survey)
    if kind == "areas":
        areas = {name: {"model": _SURVEY, "state_rule": _steps("survey_biomass", 1000, 8000)} for name in ("N", "S")}
        frames = {
            table: pd.concat([make(seed).assign(area=name) for seed, name in enumerate(areas)], ignore_index=True)
            for table, make in (("catch", _catch), ("survey", _survey))
        }
        return crablib.Stock(_TIER_4 | {"model": {"kind": kind, "areas": areas}}, **frames)
    if kind == "known_catch":
        return crablib.load("nsrkc", alternatives=[])
    settings, tables = invented.king()
    ramp = {"max_rate": 0.1, "closed_below": 0.1, "reference": 9000}
    rule = {"indicator": "mature_number", "applied_to": "mature_number", "ramp": ramp}
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    on_the_slope = {"control_rule": {"spr_target": 0.7}}
    return crablib.Stock(settings | on_the_slope | {"abc_buffer": 0.2, "state_rule": rule}, **frames)


@cache
def base_fit(kind):
    return stock_of(kind).fit(reveal=True)


def base_summary(kind):
    return base_fit(kind).summary()


def summary_of(stock, near=None):
    """`near` is a kind whose own fit the search starts from, which is far quicker."""
    return stock.fit(near=near and base_fit(near)).summary()
