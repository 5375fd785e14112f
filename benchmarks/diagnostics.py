"""`crablib diagnose nsrkc` against its targets, as whole commands.

    python benchmarks/diagnostics.py [--only retro jitter mcmc]

Each command starts from an empty cache, so its time includes compiling and fitting the base model.
"""

import argparse
import csv
import tempfile
from pathlib import Path

from measure import crablib, print_heading, print_row

# The options, what the row is called, and the target in seconds.
COMMANDS = {
    "retro": (("--retro", 10), "Ten peels, with and without the last survey", 20),
    "jitter": (("--jitter", 100), "100 jitters", 90),
    "mcmc": (("--mcmc", 1000), "MCMC, four chains of 1,000 draws", 300),
}
FEWEST_EFFECTIVE, MOST_R_HAT = 400, 1.01


def print_mixing(results: Path) -> None:
    with (results / "diagnostics" / "mcmc_mixing.csv").open(encoding="utf-8") as file:
        ofl = next(row for row in csv.DictReader(file) if row["name"] == "ofl")
    effective, r_hat = float(ofl["effective_draws"]), float(ofl["r_hat"])
    missed = "missed" * (effective < FEWEST_EFFECTIVE), "missed" * (r_hat >= MOST_R_HAT)
    print(f"| Effective draws of the OFL | {effective:.0f} | {FEWEST_EFFECTIVE} or more | {missed[0]} |")
    print(f"| R-hat of the OFL | {r_hat:.4f} | under {MOST_R_HAT} | {missed[1]} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=list(COMMANDS))
    chosen = parser.parse_args().only
    print_heading()
    for name in chosen:
        options, label, target = COMMANDS[name]
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            run = crablib("diagnose", "nsrkc", *options, folder=folder, cache=folder / "cache")
            print_row(f"{label} ({run.cpu_seconds:.0f} s of processor time)", run.seconds, "s", target)
            if name == "mcmc":
                print_mixing(folder / "results" / "nsrkc")


if __name__ == "__main__":
    main()
