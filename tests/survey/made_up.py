"""Small invented stocks, written to disk and read as an author's would be."""

import json

import crablib

CATCH_HEADER = "year,fleet,type,sex,catch_t,confidential"


def fleet(name, kind, weights, first=2000, sex="male"):
    """Catch rows from a first year on. A weight of "12*" is marked confidential, "*" is withheld and "" is missing."""
    return [
        f"{year},{name},{kind},{sex},{str(weight).rstrip('*')},{'yes' if str(weight).endswith('*') else ''}"
        for year, weight in enumerate(weights, first)
    ]


def stock_file(folder, params, tables):
    data = folder / "data"
    data.mkdir(parents=True, exist_ok=True)
    (data / "folder.yaml").write_text("format: 1\n", encoding="utf-8")
    for name, lines in tables.items():
        (data / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    path = folder / "made-up.yaml"
    path.write_text(json.dumps({"title": "Made up", "data": "./data", "abc_buffer": 0.25} | params), encoding="utf-8")
    return path


def catch_file(folder, catch, years=(), header=CATCH_HEADER, **model):
    params = {"tier": 5, "control_rule": {"reference_years": years}, "model": {"kind": "average_catch"} | model}
    return stock_file(folder, params, {"catch": [header, *catch]})


def survey_file(folder, biomass, cv=0.2, surveyed=None, catch=None, years=(), params=None, **model):
    """By default M is 0.18, surveys run yearly from 2000, no time passes, and no catch is taken off."""
    surveyed = surveyed or range(2000, 2000 + len(biomass))
    cvs = cv if isinstance(cv, list) else [cv] * len(biomass)
    rows = [f"Trawl,{year},{value},{error}" for year, value, error in zip(surveyed, biomass, cvs, strict=True)]
    tables = {"survey": ["series,year,biomass_t,cv", *rows]} | ({"catch": [CATCH_HEADER, *catch]} if catch else {})
    defaults = {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0}
    defaults |= {} if catch else {"catch_removal": None, "b_msy_at": "survey"}
    base = {"tier": 4, "natural_mortality": 0.18, "control_rule": {"reference_years": years}, "model": defaults | model}
    return stock_file(folder, base | (params or {}), tables)


# A window of one year leaves the survey as it is, so that a test can work the rest out by hand.
UNSMOOTHED = {"smoother": "running_mean", "running_mean": {"years": 1}}


def fitted(target, settings=None, **changes):
    return crablib.load(target, settings, **changes).fit()


def steps(fit):
    """The steps of the OFL that the chapter lists, by name: a number, or "confidential"."""
    return fit.tables.ofl_steps().frame.set_index("Step")["Value"]


def step(fit, start):
    (value,) = [value for name, value in steps(fit).items() if name.startswith(start)]
    return value


def by_fleet(fit):
    """The parts of the OFL, without the total and without the fleets that kill nothing."""
    parts = fit.tables.ofl_by_fleet().frame.set_index("Fleet").drop(index="All fleets", errors="ignore")
    return parts.iloc[:, :2].set_axis(["retained", "dead_discards"], axis=1)
