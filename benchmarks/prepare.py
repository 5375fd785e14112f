"""Standardize 200,000 simulated pots from a CSV file, with the full stepwise selection.

Run `python benchmarks/prepare.py`. It exits with 1 if a run passes 2 minutes or 2 GB, or misses the known trend.
"""

import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from crablib import prepare

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import simulated_records

POTS, YEARS, VESSELS = 200_000, 28, 40
MAX_SECONDS, MAX_GB, MAX_ERROR = 120, 2, 0.1


class PeakMemory(threading.Thread):
    """The largest resident size of this process, sampled while the thread runs."""

    gb, running = 0.0, True

    def run(self) -> None:
        while self.running:
            self.gb = max(self.gb, psutil.Process().memory_info().rss / 1e9)
            time.sleep(0.01)


def measure(pots: int, by_area: bool) -> bool:
    """Print one run's figures, and return whether it met the targets."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pots.csv"
        simulated_records.pots(pots, seed=0, years=YEARS, vessels=VESSELS, by_area=by_area).to_csv(path, index=False)
        memory = PeakMemory(daemon=True)
        memory.start()
        wall, cpu = time.perf_counter(), time.process_time()
        cpue = prepare.standardize_cpue(
            path,
            factors=["vessel", "captain", "month", "area", "gear"],
            splines={"soak": None, "depth": None},
            area_sizes=simulated_records.AREA_SIZES if by_area else None,
            trim={"soak": 0.05, "depth": 0.01},
            core_years=3,
            core_trips=5,
            trip="trip",
        )
        wall, cpu, memory.running = time.perf_counter() - wall, time.process_time() - cpu, False
    error = np.abs(cpue.index["index"] / simulated_records.true_index(YEARS, by_area) - 1).mean()
    print(f"{pots:>7,} pots: {wall:5.1f} s ({cpu:.1f} s CPU), {memory.gb:.2f} GB, mean error {error:.1%}, {cpue.terms}")
    return bool(wall < MAX_SECONDS and memory.gb < MAX_GB and error < MAX_ERROR)


if __name__ == "__main__":
    sys.exit(not all([measure(POTS // 10, by_area=False), measure(POTS, by_area=False), measure(POTS, by_area=True)]))
