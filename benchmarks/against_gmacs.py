"""`crablib fit` against GMACS, as whole processes, on reference models.

    python benchmarks/against_gmacs.py MODELS [--gmacs PATH] [--record FILE] [--only NAME ...]

MODELS is a folder of GMACS folders. Both programs start from the control files' values, and compute standard
errors and the OFL. A crablib run counts only if it converges to GMACS's objective (within 0.01) or a lower one.
"""

import argparse
import json
import re
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from measure import Run, crablib, run

from crablib._load.load import load_stock

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from gmacs.reference import read_output


def inputs_only(source: Path, target: Path) -> Path:
    results = shutil.ignore_patterns("*.par", "*.pin", "*.out")
    return shutil.copytree(source, target, ignore=results, copy_function=shutil.copyfile)


def printed(pattern: str, folder: Path) -> re.Match[str]:
    match = re.search(pattern, (folder / "Gmacsall.out").read_text(encoding="utf-8", errors="replace"))
    if match is None:
        raise SystemExit(f"{folder / 'Gmacsall.out'} has nothing like {pattern}")
    return match


def time_gmacs(program: Path, model: Path, scratch: Path) -> dict:
    folder = inputs_only(model, scratch / "gmacs")
    folder.chmod(0o755)
    result = run([program.resolve(), "-nox"], folder)
    header = (folder / "gmacs.par").read_text(encoding="utf-8").splitlines()[0]
    return {
        "seconds": min(
            result.seconds, result.cpu_seconds or result.seconds
        ),  # it uses one core; waiting is not counted
        "objective": float(header.partition("value =")[2].split()[0]),
        "version": printed(r"GMACS Version (\d+\.\d+\.\d+)", folder)[1],
    }


def authors_run(model: Path) -> dict:
    hours, minutes, seconds = map(
        int, printed(r"Runtime: (\d+) hours?, (\d+) minutes?, (\d+) seconds?", model).groups()
    )
    return {
        "seconds": 3600 * hours + 60 * minutes + seconds,
        "objective": read_output(model).objective,
        "version": None,
    }


def change_a_datum(folder: Path, settings: list[str]) -> None:
    """Raise one index's CV by 0.1%, so that no saved fit applies and the objective hardly moves."""
    row = load_stock(folder, settings).tables["indices"].dropna(subset="cv").iloc[-1]
    path = folder / row["file"]
    lines = path.read_bytes().decode("latin-1").splitlines(keepends=True)
    words = lines[row["line"] - 1].partition("#")[0].split()
    position = next(i for i in reversed(range(len(words))) if float(words[i]) == row["cv"])
    words[position] = repr(1.001 * float(row["cv"]))
    lines[row["line"] - 1] = " ".join(words) + "\n"
    path.write_bytes("".join(lines).encode("latin-1"))


def time_crablib(model: Path, gmacs: dict, scratch: Path) -> tuple[Run, Run, float]:
    """The run with nothing cached, the run after a change of data, and the first one's objective less GMACS's."""
    folder = inputs_only(model, scratch / model.name)
    folder.chmod(0o755)
    settings = [f"gmacs_version={gmacs['version']}"] if gmacs["version"] else []
    if not settings:  # crablib then works the version out from this file, and takes nothing else from it
        shutil.copyfile(model / "Gmacsall.out", folder / "Gmacsall.out")
    command = ["fit", folder, "--out", scratch / "results", *(f"--set={setting}" for setting in settings)]
    runs, gaps = [], []
    for is_changed in (False, True):
        if is_changed:
            change_a_datum(folder, settings)
        runs.append(crablib(*command, cache=scratch / "cache"))
        summary = json.loads((scratch / "results" / model.name / "summary.json").read_text(encoding="utf-8"))
        gaps.append(summary["objective"] - gmacs["objective"])
    if gaps[0] > 0.01 or gaps[1] > 0.05:
        raise SystemExit(f"{model.name} does not count: its objectives are {gaps} above GMACS's.")
    return runs[0], runs[1], gaps[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path)
    parser.add_argument("--gmacs", type=Path, help="the GMACS program; without it, the authors' run times are used")
    parser.add_argument("--record", type=Path, help="a JSON file that keeps GMACS's runs, so each is made only once")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    options = parser.parse_args()
    record = (
        json.loads(options.record.read_text(encoding="utf-8")) if options.record and options.record.exists() else {}
    )
    names = options.only or sorted(path.parent.name for path in options.models.glob("*/gmacs.dat"))

    columns = "Model | GMACS (s) | Nothing cached (s) | Times faster | New data (s) | Times faster | Memory (MB)"
    print(f"| {columns} | Objective less GMACS's |")
    print("|---" * 8 + "|")
    ratios = []
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            if options.gmacs and name not in record:
                record[name] = time_gmacs(options.gmacs, options.models / name, Path(scratch))
                if options.record:
                    options.record.write_text(json.dumps(record, indent=1), encoding="utf-8")
            gmacs = record.get(name) or authors_run(options.models / name)
            cold, warm, gap = time_crablib(options.models / name, gmacs, Path(scratch))
        ratios.append((gmacs["seconds"] / cold.seconds, gmacs["seconds"] / warm.seconds))
        origin = "" if gmacs["version"] else " (another machine)"
        times = f"{cold.seconds:.1f} | {ratios[-1][0]:.1f} | {warm.seconds:.1f} | {ratios[-1][1]:.1f}"
        print(f"| {name} | {gmacs['seconds']:.0f}{origin} | {times} | {cold.megabytes:.0f} | {gap:.3f} |", flush=True)
    cold_mean, warm_mean = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(f"| Geometric mean | | | {cold_mean:.1f} (target 15) | | {warm_mean:.1f} (target 30) | | |")


if __name__ == "__main__":
    main()
