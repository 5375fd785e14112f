"""crablib against GMACS on reference models, in one run. Use a quiet machine.

    python benchmarks/against_gmacs.py MODELS GMACS [--only NAME ...] [--repeats N]

MODELS is a folder of GMACS folders, and GMACS is the program. Both start from the control files' values, and compute
standard errors and the OFL. A crablib run counts only if it reaches GMACS's objective (within 0.01) or a lower one.
"""

import argparse
import json
import re
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from measure import crablib, run

TARGETS = {"Nothing cached": 11, "Compiled (`--refit`)": 22, "In a running notebook": 50}
# The first fit loads the compiled model. Each later one searches again from the control file's starting values.
IN_A_NOTEBOOK = """
import statistics, sys, time, crablib
stock, seconds = crablib.load(sys.argv[1], gmacs_version=sys.argv[2]), []
for _ in range(4):
    began = time.perf_counter()
    objective = stock.fit(refit=True).summary()["objective"]
    seconds.append(time.perf_counter() - began)
print(statistics.median(seconds[1:]), objective)
"""


def inputs_only(source: Path, target: Path) -> Path:
    results = shutil.ignore_patterns("*.par", "*.pin", "*.out")
    shutil.copytree(source, target, ignore=results, copy_function=shutil.copyfile).chmod(0o755)
    return target


def time_gmacs(program: Path, model: Path) -> tuple[float, float, str]:
    """Its seconds, objective and version. It uses one core, and any time that it waits is not counted."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = inputs_only(model, Path(scratch) / "gmacs")
        result = run([program.resolve(), "-nox"], folder)
        header, output = ((folder / name).read_text(encoding="latin-1") for name in ("gmacs.par", "Gmacsall.out"))
    objective, version = header.partition("value =")[2].split()[0], re.findall(r"GMACS Version ([\d.]+)", output)[0]
    return min(result.seconds, result.cpu_seconds or result.seconds), float(objective), version


def time_crablib(model: Path, objective: float, version: str) -> tuple[list[float], float, float]:
    """The seconds for each of TARGETS, the peak megabytes, and the highest objective less GMACS's."""
    with tempfile.TemporaryDirectory() as name:
        scratch, seconds, reached = Path(name), [], []
        folder, cache = inputs_only(model, scratch / model.name), scratch / "cache"
        for _ in range(2):
            command = crablib("fit", folder, "--refit", f"--set=gmacs_version={version}", folder=scratch, cache=cache)
            summary = json.loads((scratch / "results" / model.name / "summary.json").read_text(encoding="utf-8"))
            seconds.append(command.seconds)
            reached.append(summary["objective"])
        printed = run([sys.executable, "-c", IN_A_NOTEBOOK, folder, version], cache=cache).output
    in_notebook, last = map(float, printed.splitlines()[-1].split())
    if (gap := max(*reached, last) - objective) > 0.01:
        raise SystemExit(f"{model.name} does not count: its objective is {gap} above GMACS's.")
    return [*seconds, in_notebook], command.megabytes, gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path)
    parser.add_argument("gmacs", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME", default=["smbkc", "nsrkc", "eag"])
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()

    print(f"| Model | GMACS | {' | '.join(TARGETS)} | Memory | Objective less GMACS's |\n{'|---' * 7}|")
    for _ in range(options.repeats):
        ratios = []
        for name in options.only:
            theirs, objective, version = time_gmacs(options.gmacs, options.models / name)
            ours, megabytes, gap = time_crablib(options.models / name, objective, version)
            ratios.append([theirs / seconds for seconds in ours])
            times = " | ".join(f"{seconds:.2f} s ({theirs / seconds:.1f})" for seconds in ours)
            print(f"| {name} | {theirs:.1f} s | {times} | {megabytes:.0f} MB | {gap:.3f} |", flush=True)
        means = zip(map(statistics.geometric_mean, zip(*ratios, strict=True)), TARGETS.values(), strict=True)
        print(f"| Geometric mean | | {' | '.join(f'{mean:.1f} (target {target})' for mean, target in means)} | | |")


if __name__ == "__main__":
    main()
