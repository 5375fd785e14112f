"""Fit recent GMACS folders from their control files' starting values, and print a table of how each search ended.

python benchmarks/gmacs_recent.py MODELS/recent [NAME ...]
"""

import sys
import time
from pathlib import Path

import crablib
from crablib._assess.result import assess

NAMES = ("eag-walk", "ai-two-areas", "ai-v33", "bbrkc-v37", "snow-2025", "eag-2025", "wag-2025", "bbrkc-2025")


def main(models: str, *names: str) -> None:
    print("| Folder | Read as | Parameters | Converged | Objective | Largest gradient | BMSY | OFL | Processor time |")
    print("|---" * 9 + "|")
    for name in names or NAMES:
        started, stock = time.process_time(), crablib.load(Path(models, name))
        result = assess(stock._checked)
        fit, limits = result.fit, result.advice.limits
        cells = [name, stock.setting("gmacs_version"), result.model.parameters.estimated.sum(), fit.converged]
        cells += [f"{fit.objective:.3f}", f"{fit.max_gradient:.0e}", f"{limits.b_msy:.6g}", f"{limits.ofl:.6g}"]
        print(f"| {' | '.join(map(str, cells))} | {time.process_time() - started:.0f} s |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
