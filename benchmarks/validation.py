"""Fit every bundled stock, and rewrite the table of published against computed values in docs/validation.md.

python benchmarks/validation.py
"""

import re
from pathlib import Path

from crablib._assess.result import assess
from crablib._gmacs.public import NotDownloaded
from crablib._inputs.targets import all_targets
from crablib._load.load import load_stock
from crablib.advice.advice import adopted_value

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation.md"
QUANTITIES = {"b_msy": "BMSY", "mmb_projected": "Projected MMB", "ofl": "OFL", "abc": "ABC"}


def amount(value: float | None) -> str:
    return "–" if value is None else f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def pair(published: float | None, computed: float | None) -> str:
    if published is None and computed is None:
        return ""
    gap = f" ({computed / published - 1:+.1%})" if published and computed is not None else ""
    return f"{amount(published)} / {amount(computed)}{gap}"


def has_own_data(target: Path) -> bool:
    """The stocks that point at their authors' files are compared with GMACS instead."""
    try:
        return load_stock(target).params.gmacs is None
    except NotDownloaded:
        return False


def row(target: Path) -> str:
    stock = load_stock(target)
    summary = assess(stock).summary()
    if not summary["converged"]:
        raise SystemExit(f"{stock.name} did not converge.")
    cells = [pair(adopted_value(stock, summary["year"], key), summary[key]) for key in QUANTITIES]
    name = f"`{stock.name}`" + (" (stand-in)" if stock.params.stand_in else "")
    return f"| {' | '.join([name, str(summary['year']), summary['tier'], *cells])} |"


def main() -> None:
    heading = ["Stock", "Season", "Tier", *QUANTITIES.values()]
    lines = [f"| {' | '.join(heading)} |", "|---" * len(heading) + "|", *map(row, filter(has_own_data, all_targets()))]
    table = "\n".join(lines) + "\n"
    page = re.sub(r"^\| Stock \|.*\n(\|.*\n)*", lambda _: table, PAGE.read_text(encoding="utf-8"), count=1, flags=re.M)
    PAGE.write_text(page, encoding="utf-8", newline="\n")
    print(table)


if __name__ == "__main__":
    main()
