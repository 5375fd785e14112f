"""`crablib diagnose` against its targets, as whole commands.

    python benchmarks/diagnostics.py [--only retro jitter mcmc bbrkc-2025 aigkc-2025 snow-2025] [--keep FOLDER]

Each command starts from an empty cache, so its time includes compiling and fitting the base model. The last three are
MCMC for those stocks, whose files `crablib get` brings.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from measure import crablib, print_heading, print_row

# The stock, the options, what the row is called, and the target in seconds.
COMMANDS = {
    "retro": ("nsrkc", ("--retro", 10), "ten peels, with and without the last survey", 20),
    "jitter": ("nsrkc", ("--jitter", 100), "100 jitters", 90),
    "mcmc": ("nsrkc", ("--mcmc", 1000), "MCMC, four chains of 1,000 draws", 300),
    "bbrkc-2025": ("bbrkc-2025", ("--mcmc", 2000), "MCMC, four chains of 2,000 draws", 900),
    "aigkc-2025": ("aigkc-2025", ("--mcmc", 3000), "MCMC, four chains of 3,000 draws", 1800),
    "snow-2025": ("snow-2025", ("--mcmc", 3000), "MCMC, four chains of 3,000 draws", 1800),
}
FEWEST_EFFECTIVE, MOST_R_HAT = 400, 1.01


def print_mixing(results: Path) -> None:
    mixing = pd.read_csv(results / "diagnostics" / "mcmc_mixing.csv", index_col="name")
    effective, r_hat = mixing.loc["ofl", "effective_draws"], mixing["r_hat"]
    missed = "missed" * int(effective < FEWEST_EFFECTIVE), "missed" * int(r_hat.max() >= MOST_R_HAT)
    print(f"| Effective draws of the OFL (R-hat {r_hat['ofl']:.4f}) | {effective:.0f} | 400 or more | {missed[0]} |")
    unmixed = f"{(r_hat >= MOST_R_HAT).sum()} of {len(r_hat)} are not under it"
    print(f"| Largest R-hat: {r_hat.idxmax()} | {r_hat.max():.4f} | under {MOST_R_HAT}; {unmixed} | {missed[1]} |")
    print(f"| Fewest effective draws | {mixing['effective_draws'].min():.0f} | | |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=list(COMMANDS))
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    arguments = parser.parse_args()
    print_heading()
    for name in arguments.only:
        stock, options, label, target = COMMANDS[name]
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            out = (arguments.keep or folder).resolve()
            run = crablib("diagnose", stock, *options, "--out", out, folder=folder, cache=folder / "cache")
            print_row(f"`{stock}`: {label} ({run.cpu_seconds:.0f} s of processor time)", run.seconds, "s", target)
            if "--mcmc" in options:
                print_row("Its peak memory", run.megabytes / 1000, "GB", 3)
                print_mixing(out / stock)


if __name__ == "__main__":
    main()
