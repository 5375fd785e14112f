"""Two small invented stocks that between them use most of the seasonal model's options."""

import json

import numpy as np
import pandas as pd
import yaml

import crablib
from crablib._load.load import load_stock

EDGES = np.array([60.0, 70, 80, 90, 100, 110, 120])
SIZES = (EDGES[:-1] + EDGES[1:]) / 2
YEARS = range(2001, 2011)
WEIGHT = 1e-6 * SIZES**3  # kg a crab, which is t a thousand


def free(start, lower, upper, **more):
    return {"start": start, "bounds": [lower, upper], **more}


def curve(form, **parameters):
    return {"form": form, "parameters": parameters}


def _compositions(random, series, years, season, parts):
    return [
        {"series": series, "year": year, "season": season, **part, "sample_size": 40, "size_mm": size, "value": count}
        for year in years
        for part in parts
        for size, count in zip(SIZES, random.multinomial(60, [0.03, 0.22, 0.3, 0.25, 0.17, 0.03]), strict=True)
    ]


def _catches(random, fleet, kind, season, mean, handling, years=YEARS, **more):
    row = {"fleet": fleet, "type": kind, "season": season, "cv": 0.1, "handling_mortality": handling, **more}
    return [{"year": year, "catch_t": round(mean * random.lognormal(0, 0.2), 2), **row} for year in years]


def _survey(random, mean, **more):
    row = {"series": "Trawl", "cv": 0.25, **more}
    return [{"year": year, "biomass_t": round(mean * random.lognormal(0, 0.2)), **row} for year in range(2001, 2012)]


def king():
    """Males with two shells and a maturity ogive, from an unfished start. The pot fishery is instantaneous."""
    random = np.random.default_rng(1)
    model = {
        "kind": "seasonal",
        "years": [2001, 2010],
        "size_edges": EDGES.tolist(),
        "shell_conditions": True,
        "seasons": {
            "count": 4,
            "molting": 4,
            "recruitment": 4,
            "mating": 4,
            "mortality_shares": [0.3, 0, 0.3, 0.4],
            "instantaneous": [2],
        },
        "recruitment": {"log_mean": free(7, 0, 15), "log_sd": -0.7, "mean_size": 68, "size_scale": 0.8},
        "initial": {"form": "unfished"},
        "growth": {
            "male": {
                **curve("normal_increment", intercept=free(14, 1, 40, phase=2), decline=0.02, scale=4),
                "molting": curve("declining_logistic_cv", midpoint=110, cv=0.1),
            }
        },
        "mortality": {"male": {"rate": free(0.2, 0.1, 0.4, phase=2, prior={"form": "normal", "values": [0.2, 0.02]})}},
        "fleets": {
            "Pot": {
                "directed": True,
                "selectivity": {"male": curve("logistic", midpoint=free(85, 60, 120), width=5)},
                "retention": {"male": curve("logistic", midpoint=95, width=2)},
            },
            "Winter": {"directed": True, "selectivity": {"male": "all"}, "retention": {"male": "all"}},
            "Bycatch": {"selectivity": {"male": "all"}, "fishing": {"log_mean": free(-5, -15, 4)}},
            "Survey": {"selectivity": {"male": curve("logistic_95", midpoint=70, size_95=90)}},
        },
        "indices": {"Trawl": {"fleet": "Survey"}},
        "compositions": {"Trawl": {"fleet": "Survey"}},
    }
    open_years = [year for year in YEARS if year != 2009]
    tags = [(65, 75, 1, 9), (65, 85, 2, 4), (75, 85, 1, 7), (75, 105, 3, 2), (95, 95, 1, 3), (95, 105, 1, 5)]
    tables = {
        "catch": _catches(random, "Pot", "retained", 2, 250, 0.2, open_years)
        + _catches(random, "Winter", "retained", 1, 20, 0.2)
        + _catches(random, "Bycatch", "discard", 3, 15, 0.8),
        "survey": _survey(random, 3000),
        "compositions": _compositions(random, "Trawl", range(2001, 2012, 2), 1, [{"shell": "new"}, {"shell": "old"}]),
        "tags": pd.DataFrame(
            tags, columns=["release_size_mm", "recapture_size_mm", "years_at_liberty", "recovered_crab"]
        ),
        "sizes": {
            "size_mm": SIZES,
            "weight_kg": WEIGHT,
            "mature_share": 1 * (SIZES > 90),
            "legal_share": 1 * (SIZES > 100),
        },
    }
    return {"tier": 3, "model": model}, tables


def snow():
    """Two sexes and two shells with a terminal molt. Recruits arrive before the molt, and much changes in blocks."""
    random = np.random.default_rng(2)

    def prior(form, *values):
        return {"form": form, "values": list(values)}

    groups = [f"{a} {b} {c}" for a in ("male", "female") for b in ("mature", "immature") for c in ("new", "old")]
    log_numbers = {group: [free(float(x), -10, 10) for x in random.normal(0, 0.3, 6).round(2)] for group in groups}
    log_numbers[groups[0]][0] = 0
    maturation = curve("logistic", midpoint=free(90, 60, 120), width=8)
    later = {"years": [2007, None]}
    model = {
        "kind": "seasonal",
        "years": [2001, 2010],
        "size_edges": EDGES.tolist(),
        "sexes": "both",
        "shell_conditions": True,
        "maturity": "terminal_molt",
        "seasons": {"count": 3, "molting": 2, "recruitment": 1, "mating": 3, "mortality_shares": [0.5, 0.2, 0.3]},
        "recruitment": {
            "log_mean": free(7, 0, 15, prior="uniform"),
            "log_sd": -0.5,
            "autocorrelation": 0.2,
            "mean_size": free(68, 60, 80, prior=prior("normal", 70, 5)),
            "size_scale": free(0.8, 0.1, 3, prior=prior("gamma", 3, 4)),
            "female_mean_size_offset": -0.05,
            "last_class": {"male": 3, "female": 2},
            "sex_ratio_phase": 2,
            "bias_ramp": [2000, 2004, 2007, 2011],
        },
        "initial": {"form": "scaled", "log_total": free(9, 0, 15), "log_numbers": log_numbers},
        "growth": {
            "male": {
                **curve(
                    "gamma_increment",
                    intercept=free(14, 1, 40, blocks=[free(12, 1, 40, **later)]),
                    decline=0.02,
                    scale=free(1.5, 0.1, 5),
                ),
                "molting": {"form": "free", "values": [free(0.95, 0, 1), free(0.8, 0, 1)]},
                "maturation": maturation,
            },
            "female": {
                **curve("gamma_size", log_intercept=free(0.3, -1, 1), exponent=0.96, log_scale=-1),
                "increment": "power",
                "maturation": "given",
            },
        },
        "mortality": {
            "male mature": {
                "rate": free(0.25, 0.1, 1, blocks=[free(0.7, -2, 2, years=[2004, 2005], effect="multiply")])
            },
            "male immature": {"relative_to": "male mature", "rate": free(0.1, -1, 1), "changes_with": "male mature"},
            "female mature": {
                "rate": {"start": 0.3, "phase": 0, "blocks": [free(0.5, 0, 2, years=[2010, 2010])]},
                "from_class": {5: 0.4},
            },
            "female immature": {"mirror": "female mature"},
        },
        "fleets": {
            "Pot": {
                "directed": True,
                "selectivity": {
                    "male": {
                        **curve("logistic", midpoint=free(90, 60, 120, blocks=[free(95, 60, 120, **later)]), width=5),
                        "one_at": "last_class",
                    },
                    "female": {
                        **curve("double_normal", left_width=12, peak=free(88, 60, 120), right_width=20),
                        "one_at": "maximum",
                    },
                },
                "retention": {"male": {**curve("logistic", midpoint=100, width=2), "height": 0.9}, "female": "none"},
                "fishing": {"female_offset": free(-2, -8, 2), "expected_f": {"male": 0.2}, "deviation_weight": 0.5},
            },
            "Bycatch": {
                "selectivity": {"male": {"form": "mirror", "mirror": "Survey"}},
                "fishing": {"log_mean": free(-4, -15, 4)},
            },
            "Survey": {
                "selectivity": {
                    "male": {
                        "form": "spline",
                        "knots": [65, 85, 105],
                        "values": [free(0.3, 0.01, 1), free(0.7, 0.01, 1), 1],
                    }
                }
            },
            "Nested": {
                "within": "Survey",
                "selectivity": {"male": curve("logistic_to_last", slope=free(0.15, 0.01, 1))},
            },
        },
        "indices": {
            "Trawl": {
                "fleet": "Survey",
                "catchability": free(0.8, 0.1, 1.5, prior=prior("beta", 3, 2), blocks=[free(0.6, 0.1, 1.5, **later)]),
                "extra_cv": free(0.1, 0.001, 1, prior=prior("lognormal", 0.15, 0.5)),
                "precision": 2,
            },
            "CPUE": {"fleet": "Pot", "retained_only": True, "catchability": free(0.002, 0, 1), "extra_cv_of": "Trawl"},
        },
        "compositions": {
            "Robust": {"fleet": "Survey", "likelihood": "robust"},
            "Catch": {"fleet": "Pot", "taken": "through_season", "log_factor": free(-0.2, -3, 3), "weight": 0.5},
            "Dirichlet": {"fleet": "Nested", "likelihood": "dirichlet", "tail_share": 0.1},
            "Overdispersed": {"fleet": "Survey", "likelihood": "dirichlet_multinomial", "log_factor": free(0.5, -3, 3)},
        },
        "penalties": dict.fromkeys(
            [
                "mean_f",
                "f_deviations",
                "recruit_smoothness",
                "sex_ratio",
                "molting_smoothness",
                "selectivity_smoothness",
                "initial_smoothness",
            ],
            1,
        ),
        "conventions": {"open_blocks": "through_last_year"},
    }
    bycatch = _catches(random, "Bycatch", "discard", 1, 60, 0.8, sex="both")
    for row, effort in zip(bycatch, random.uniform(50, 150, 10).round(), strict=True):
        row.update(effort=effort, catch_t=None if row["year"] in (2002, 2009) else row["catch_t"])
    sexes = [{"sex": "male"}, {"sex": "female"}]
    cpue = {"series": "CPUE", "season": 2, "cv": 0.2, "timing_of_season": 0.5}
    tables = {
        "catch": _catches(random, "Pot", "retained", 2, 150, 0.3, sex="male")
        + _catches(random, "Pot", "discard", 2, 30, 0.3, YEARS[3:], sex="female")
        + bycatch,
        "survey": _survey(random, 900, sex="male", maturity="mature") + _survey(random, 800, sex="female"),
        "cpue": [{"year": year, "index": round(random.lognormal(0, 0.2), 2), **cpue} for year in YEARS],
        "compositions": _compositions(random, "Robust", [2002, 2009, 2011], 1, [{"maturity": "mature", "shell": "old"}])
        + _compositions(random, "Catch", [2005, 2010], 2, sexes)
        + _compositions(random, "Dirichlet", [2003, 2008], 3, [{"sex": "both"}])
        + _compositions(random, "Overdispersed", [2004, 2010], 1, sexes),
        "increments": {
            "sex": ["male", "male", "female"],
            "size_mm": [66, 93, 71],
            "increment_mm": [12, 13, 9],
            "cv": 0.2,
        },
        "curves": [
            {"curve": "maturation", "sex": "female", "year": year, "size_mm": size, "value": min(1, (size - 60) / span)}
            for year, span in ((None, 40), (2006, 30))
            for size in SIZES
        ],
        "sizes": {"sex": "both", "size_mm": SIZES, "weight_kg": WEIGHT},
    }
    return {"tier": 3, "model": model}, tables


OGIVES = pd.DataFrame(
    {"year": [2004, 2004, 2011], "fleet": "Survey", "from_size_mm": [75, 95, 70], "to_size_mm": [95, 130, 80]}
).assign(sample_size=[40, 25, 10], mature_share=[0.3, 1, 0])


def tanner():
    """The invented snow crab, with every one of these options."""
    params, tables = snow()
    model, fleets = params["model"], params["model"]["fleets"]
    model["female_weight_in_mmb"] = 1
    model["recruitment"]["log_mean"]["blocks"] = [free(6, 0, 15, years=[2005, None])]
    model["growth"]["male"] |= {"most_classes": 1}
    model["growth"]["female"] = {"form": "mirror", "maturation": "given"}
    yearly = [free(0.02, -1, 1, years=[2003, 2003], effect="power")]
    fleets["Pot"]["selectivity"] = {
        "male": curve("logistic", midpoint=free(90, 60, 120, blocks=yearly), width=5),
        "female": curve(
            "double_normal_reach", left_width=12, peak=80, right_width=8, plateau_share=0.5, largest_size=120
        ),
    }
    fleets["Bycatch"]["fishing"] |= {"without_catch": "proportional_to_effort", "female_offset": -1}
    model["compositions"] = {
        "Catch": {"fleet": "Pot", "taken": "through_season", "likelihood": "offset_multinomial", "small_share": 0.01},
        "Overdispersed": {
            "fleet": "Survey",
            "likelihood": "dirichlet_multinomial",
            "tail_share": 0.1,
            "small_share": 1e-10,
        },
    }
    model["compositions"]["Catch"]["joined"] = "as_written"
    model["growth_data"] = {"ogive_weight": 2}
    tables["compositions"] = [row for row in tables["compositions"] if row["series"] in model["compositions"]]
    for row in tables["compositions"]:
        row["value"] *= 3 if (row["series"], row["sex"]) == ("Catch", "male") else 1
    for row in tables["catch"]:
        row["in_effort_mean"] = "yes" if row["year"] > 2005 else "no"
    return params, tables | {"ogives": OGIVES}


def params_file(invent, folder, edit=None):
    """Write an invented stock's files. `edit(params, tables)` may change them first."""
    params, tables = invent()
    params |= {"title": "Invented crab", "data": "invented", "abc_buffer": 0.2}
    tables = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    if edit:
        edit(params, tables)
    data = folder / "data" / "invented"
    data.mkdir(parents=True, exist_ok=True)
    (data / "folder.yaml").write_text("format: 1\n", encoding="utf-8")
    for name, table in tables.items():
        table.astype({"year": "Int64"} if "year" in table else {}).to_csv(data / f"{name}.csv", index=False)
    path = folder / "params" / "invented.yaml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(yaml.safe_dump(json.loads(json.dumps(params)), sort_keys=False), encoding="utf-8")
    return path


def stock(invent, folder, settings=None, edit=None):
    return crablib.load(params_file(invent, folder, edit), settings)


def load(invent, folder, *settings, edit=None):
    """As the engine takes it."""
    return load_stock(params_file(invent, folder, edit), settings)
