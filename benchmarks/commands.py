"""Start-up, a first fit, and how reading and fitting grow with the data. All are whole commands.

python benchmarks/commands.py
"""

import csv
import statistics
import tempfile
from pathlib import Path

from measure import crablib, print_heading, print_row

FIRST, LAST = 1976, 2024  # Norton Sound's years


def lengthen(folder: Path, times: int) -> list[str]:
    """Repeat Norton Sound's last 24 years until it has so many times its years, and give the settings for that."""
    last = FIRST + times * (LAST - FIRST + 1) - 1
    for name in ("catch", "survey", "cpue", "compositions"):
        path = folder / "data" / "nsrkc" / f"{name}.csv"
        with path.open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        recent = [row for row in rows if int(row["year"]) > LAST - 24]
        rows += [row | {"year": year} for row in recent for year in range(int(row["year"]) + 24, last + 1, 24)]
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
    return [f"--set={setting}" for setting in (f"model.last_year={last}", f"assessment_year={last}", "alternatives=[]")]


def start_up(folder: Path) -> None:
    for label, command in (("`crablib --help`", ["--help"]), ("`fit wairkc` (Tier 5)", ["fit", "wairkc"])):
        runs = [
            crablib(*command, folder=fresh, cache=fresh / "cache")
            for fresh in (Path(tempfile.mkdtemp(dir=folder)) for _ in range(3))
        ]
        print_row(label, statistics.median(run.seconds for run in runs), "s", 1.5)
    run = crablib("fit", "nsrkc", folder=folder, cache=folder / "cache")
    print_row("`fit nsrkc` with nothing cached", run.seconds, "s", 15)


def growth(folder: Path) -> None:
    print("\n| Years | `check` (s) | `check` (MB) | `fit` (s) | `fit` (MB) |\n|---|---|---|---|---|")
    for times in (1, 3, 10):
        copy = folder / f"{times} times"
        crablib("init", copy)
        settings = lengthen(copy, times)
        runs = [crablib(command, "nsrkc", *settings, folder=copy, cache=copy / "cache") for command in ("check", "fit")]
        cells = " | ".join(f"{run.seconds:.1f} | {run.megabytes:.0f}" for run in runs)
        print(f"| {times * (LAST - FIRST + 1)} | {cells} |", flush=True)


if __name__ == "__main__":
    print_heading()
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch))
        growth(Path(scratch))
