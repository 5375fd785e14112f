"""Seeded simulators of raw records with known truth. Run this file to rewrite data/examples."""

from pathlib import Path

import numpy as np
import pandas as pd

FIRST_YEAR = 2012
AREA_SIZES = {"east": 400, "middle": 1500, "west": 900}
SPECIMEN_EDGES = np.arange(63.5, 144, 10)


def _trend(years, by_area):
    """(year, area) log density: a decline with a bump, and if `by_area` a drift from the middle to the east."""
    time = np.linspace(0, 1, years)[:, None]
    return -0.7 * time + 0.15 * np.sin(7 * time) + [0.3, 0, -0.3] + by_area * time * [0.9, -0.5, 0]


def true_index(years=10, by_area=False):
    total = np.exp(_trend(years, by_area)) @ list(AREA_SIZES.values())
    return total / np.exp(np.log(total).mean())


def pots(n, *, seed, years=10, vessels=12, theta=2.0, by_area=False):
    """Observed pots from a declining stock, while the weaker vessels leave and soak times lengthen.

    Vessel, area, gear and soak change the catch. Month and depth do not, and each captain stays with one vessel.
    """
    random = np.random.default_rng(seed)
    year = np.sort(np.arange(n) % years)
    time = year / (years - 1)
    vessel = (vessels * (0.6 * time + (1 - 0.6 * time) * random.random(n))).astype(int)
    area, gear = random.choice(3, n, p=[0.45, 0.3, 0.25]), random.integers(3, size=n)
    soak = np.round(random.lognormal(1 + 0.5 * time, 0.5), 1)
    log_rate = (
        2.4 + _trend(years, by_area)[year, area] + 1.2 * vessel / vessels + 0.2 * gear + np.log(soak / (soak + 4))
    )
    return pd.DataFrame(
        {
            "year": FIRST_YEAR + year,
            "vessel": [f"V{v:02d}" for v in vessel],
            "captain": [f"C{c:03d}" for c in 2 * vessel + random.integers(2, size=n)],
            "trip": random.integers(1, 9, size=n),
            "month": random.integers(8, 13, size=n),
            "area": np.array(list(AREA_SIZES))[area],
            "gear": 5 + gear,
            "soak": soak,
            "depth": random.integers(80, 300, size=n),
            "crab": random.negative_binomial(theta, theta / (theta + np.exp(log_rate))),
        }
    )


def deliveries(n, *, seed, years=10, vessels=12):
    """Fish tickets with lognormal catch rates, from the stock and fleet of `pots`."""
    random = np.random.default_rng([seed, 1])
    records = pots(n, seed=seed, years=years, vessels=vessels)[["year", "vessel"]]
    power = 1.2 * records["vessel"].str[1:].astype(int) / vessels
    lifts = random.integers(10, 60, size=n)
    rate = 10 * true_index(years)[records["year"] - FIRST_YEAR] * np.exp(power + random.normal(0, 0.5, n))
    return records.assign(pots=lifts, crab=lifts * rate)


def survey(*, seed, years=6, stations=12):
    """Hauls, specimens and strata. Mean densities are 500 and 120 crab per km², half of them male."""
    random = np.random.default_rng(seed)
    strata = pd.DataFrame({"stratum": ["inner", "outer"], "area_km2": [4000, 9000]})
    hauls = pd.DataFrame(
        {
            "year": FIRST_YEAR + np.repeat(np.arange(years), 2 * stations),
            "haul": np.tile(np.arange(1, 2 * stations + 1), years),
            "stratum": np.tile(np.repeat(strata["stratum"], stations), years),
            "swept_km2": random.uniform(0.02, 0.03, 2 * stations * years).round(4),
        }
    )
    mean = hauls["stratum"].map({"inner": 500, "outer": 120}) * hauls["swept_km2"]
    crab = hauls.loc[hauls.index.repeat(random.negative_binomial(1.5, 1.5 / (1.5 + mean))), ["year", "haul"]]
    size = random.normal(82 + 5 * (crab["year"] - FIRST_YEAR), 14).round()
    shell = np.where(random.random(len(crab)) < (size - 60) / 130, "old", "new")
    return hauls, crab.assign(sex=random.choice(["male", "female"], len(crab)), size_mm=size, shell=shell), strata


def observed_fishery(*, seed, years=8, vessels=10):
    """Observer trips and each vessel's season. The three vessels that carry observers catch 15% more."""
    random = np.random.default_rng(seed)
    year, vessel = np.divmod(np.arange(years * vessels), vessels)
    rate = 14 * true_index(years)[year] * np.where(vessel < 3, 1.15, 1) * random.lognormal(0, 0.05, len(year))
    lifts, sampled = random.integers(600, 1200, len(year)), random.integers(20, 50, len(year))
    tickets = {"vessel": [f"V{v:02d}" for v in vessel], "observed": np.where(vessel < 3, "yes", "no"), "pots": lifts}
    seen = {"retained": 1, "sublegal": 0.5, "legal_discarded": 0.1}
    counts = {name: random.poisson(share * rate * sampled) for name, share in seen.items()}
    return (
        pd.DataFrame({"year": FIRST_YEAR + year, "pots": sampled, **counts})[vessel < 3],
        pd.DataFrame({"year": FIRST_YEAR + year, **tickets, "retained": random.poisson(rate * lifts)}),
    )


def paired_tows(*, seed, years=3, stations=20, ratio=1.5):
    """Two surveys at the same stations, up to ten days apart. The first catches `ratio` times as much."""
    random = np.random.default_rng(seed)
    year, station = np.divmod(np.arange(years * stations), stations)
    density = random.gamma(0.9, 200, len(year))
    tows = [
        pd.DataFrame(
            {
                "year": FIRST_YEAR + year,
                "station": station + 1,
                "survey": name,
                "date": [f"{FIRST_YEAR + y}-07-{15 + random.integers(11)}" for y in year],
                "cpue": 20 * random.poisson(efficiency * density / 20),
            }
        )
        for name, efficiency in (("inshore", ratio), ("shelf", 1))
    ]
    return pd.concat(tows, ignore_index=True)


def chelae(n, *, seed, maturity=112.0, bend=0.45):
    """Males whose claws grow faster, by `bend` in the allometric exponent, above the size at maturity."""
    random = np.random.default_rng(seed)
    size = random.uniform(60, 175, n).round()
    log_height = -1.9 + 1.05 * np.log(size) + bend * np.maximum(np.log(size / maturity), 0)
    return pd.DataFrame({"size_mm": size, "chela_height_mm": np.exp(random.normal(log_height, 0.04)).round(1)})


def examples():
    """The text of each file in data/examples."""
    tables = {
        "pots": pots(3000, seed=1),
        **dict(zip(("hauls", "specimens", "strata"), survey(seed=2), strict=True)),
        **dict(zip(("observer", "tickets"), observed_fishery(seed=3), strict=True)),
        "paired_tows": paired_tows(seed=4),
        "chelae": chelae(500, seed=5),
    }
    title = "Simulated records: not from any real fishery or survey\n"
    return {
        f"simulated_{name}.csv": title + table.to_csv(index=False, lineterminator="\n")
        for name, table in tables.items()
    }


if __name__ == "__main__":
    for file, text in examples().items():
        (Path(__file__).parents[1] / "data" / "examples" / file).write_text(text, encoding="utf-8", newline="\n")
