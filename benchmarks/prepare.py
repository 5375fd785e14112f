"""Standardize simulated pots from a CSV file, with the full stepwise selection: `python benchmarks/prepare.py`."""

import sys
import tempfile
from pathlib import Path

import measure
import numpy as np

from crablib import prepare

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import simulated_records

YEARS, VESSELS = 28, 40
FACTORS = ["vessel", "captain", "month", "area", "gear"]


def standardize(path: str, form: str) -> None:
    """The timed job. It prints the index's mean error."""
    by_area = form == "year by area"
    cpue = prepare.standardize_cpue(
        path,
        factors=FACTORS,
        splines={"soak": None, "depth": None},
        area_sizes=simulated_records.AREA_SIZES if by_area else None,
        trim={"soak": 0.05, "depth": 0.01},
        core_years=3,
        core_trips=5,
        trip="trip",
    )
    print(np.abs(cpue.index["index"] / simulated_records.true_index(YEARS, by_area) - 1).mean())


def time_job(pots: int, form: str) -> None:
    records = simulated_records.pots(pots, seed=0, years=YEARS, vessels=VESSELS, by_area=form == "year by area")
    with tempfile.TemporaryDirectory() as folder:
        records.to_csv(path := Path(folder, "pots.csv"), index=False)
        run = measure.run([sys.executable, __file__, path, form])
    if run.exit_status:
        raise SystemExit(run.output)
    name = f"{pots:,} pots, {form}"
    measure.print_row(f"{name}: time ({run.cpu_seconds:.0f} s CPU)", run.seconds, "s", 120)
    measure.print_row(f"{name}: memory", run.megabytes / 1000, "GB", 2)
    measure.print_row(f"{name}: mean error", 100 * float(run.output.split()[-1]), "%", 10)


def coverage(pots: int, fisheries: int = 30) -> None:
    """Print how often the 95% intervals hold the truth when the terms are chosen from the same records."""
    truth, covered = simulated_records.true_index(), []
    for seed in range(fisheries):
        cpue = prepare.standardize_cpue(simulated_records.pots(pots, seed=seed), factors=FACTORS, splines={"soak": 4})
        covered += list((cpue.index["lower"] < truth) & (truth < cpue.index["upper"]))
    print(f"| {pots:,} pots: 95% intervals that cover after selection | {np.mean(covered):.0%} | | |")


def main() -> None:
    measure.print_heading()
    time_job(20_000, "year")
    time_job(200_000, "year")
    time_job(200_000, "year by area")
    coverage(3000)
    coverage(500)


if __name__ == "__main__":
    if sys.argv[1:]:
        standardize(*sys.argv[1:])
    else:
        main()
