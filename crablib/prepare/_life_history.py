"""The evidence behind two settings: size at maturity and natural mortality."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt

from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import InputError, Problem
from crablib._schema.fields import Positive
from crablib._schema.tables import SIZE
from crablib.prepare import _bootstrap
from crablib.prepare._arguments import checked
from crablib.prepare._records import Records, read_records, write_tables

_CHELAE = TableSpec(("records",), (SIZE, Column("chela_height", "length", positive=True)))
_FEWEST_CRAB, _FEWEST_SIZES = 30, 10
_BENDS = 401  # sizes tried, evenly spaced over the middle 80% of the crab


@dataclass(frozen=True, eq=False)
class MaturitySize:
    """The size at which the claw's growth changes pace.

    Attributes:
        size: In mm, with bootstrap 95% limits `lower` and `upper`.
        slopes: Of log chela height on log size, below and above the bend.
        crab: The number measured.
        warnings: Reasons to doubt that there is a bend, or that the sample spans it.
    """

    size: float
    lower: float
    upper: float
    slopes: tuple[float, float]
    crab: int
    warnings: tuple[str, ...]
    _by_size: pd.DataFrame

    def chart(self) -> Any:
        """Chela height as a share of size, with the bent line and the interval of its bend."""
        from crablib.prepare import _charts

        return _charts.maturity(self._by_size, self.size, self.lower, self.upper)

    @checked
    def write(self, folder: Path | str, *, overwrite: bool = False) -> list[Path]:
        """Write the estimate as `maturity_size.csv`."""
        row = {"maturity_size_mm": self.size, "lower_mm": self.lower, "upper_mm": self.upper, "crab": self.crab}
        return write_tables(folder, {"maturity_size": pd.DataFrame([row])}, overwrite)


class _BentLines:
    """Least-squares fits of a line that bends once, for every candidate bend at once."""

    def __init__(self, x: np.ndarray, y: np.ndarray, bends: np.ndarray) -> None:
        distinct, self._place = np.unique(x, return_inverse=True)
        self._y = y
        self._line = np.column_stack([np.ones(len(distinct)), distinct - distinct.mean()])
        self._hinges = np.maximum(distinct[:, None] - bends, 0)
        self._squares = self._hinges**2

    def best(self, rows: np.ndarray) -> int:
        """The bend that takes most from the straight line's sum of squares, for these rows."""
        counts = np.bincount(self._place[rows], minlength=len(self._line))
        sums = np.bincount(self._place[rows], self._y[rows], minlength=len(self._line))
        weighted = self._line.T * counts
        inverse, overlap = np.linalg.pinv(weighted @ self._line), weighted @ self._hinges
        along = sums @ self._hinges - sums @ self._line @ inverse @ overlap
        length = counts @ self._squares - np.sum(overlap * (inverse @ overlap), axis=0)
        return int(np.argmax(np.divide(along**2, length, out=np.zeros_like(along), where=length > 1e-9)))


@checked
def size_at_maturity(records: Records, *, seed: NonNegativeInt = 0) -> MaturitySize:
    """Fit two joined lines to log chela height against log size, and find where they meet.

    This suits king crab, which keep molting once mature. It does not suit snow and Tanner crab, whose mature and
    immature males form two bands over the same sizes.

    Args:
        records: A row for each male: `size_mm` and `chela_height_mm`.
        seed: Of the bootstrap.
    """
    warnings: list[str] = []
    crab = read_records(records, _CHELAE, warnings)
    n, sizes = len(crab), crab["size"].to_numpy()
    bends = np.linspace(np.quantile(sizes, 0.1), np.quantile(sizes, 0.9), _BENDS)
    if n < _FEWEST_CRAB or crab["size"].nunique() < _FEWEST_SIZES:
        remedy = f"A bend needs at least {_FEWEST_CRAB} crab of {_FEWEST_SIZES} sizes, on both sides of maturity."
        raise InputError(Problem("The records", f"found {n} crab of {crab['size'].nunique()} sizes", remedy))
    x, y = np.log(sizes), np.log(crab["chela_height"].to_numpy())
    lines = _BentLines(x, y, np.log(bends))
    size = float(bends[lines.best(np.arange(n))])
    lower, upper = _bootstrap.interval(lambda rows: bends[lines.best(rows)], n, seed)

    design = np.column_stack([np.ones(n), x, np.maximum(x - np.log(size), 0)])
    bent = np.linalg.lstsq(design, y)[0]
    straight = design[:, :2] @ np.linalg.lstsq(design[:, :2], y)[0]
    doubts = {
        "A straight line fits as well by BIC: these crab show no bend.": (
            np.sum((y - straight) ** 2) <= np.sum((y - design @ bent) ** 2) * n ** (2 / n)
        ),
        "The claw grows more slowly above the bend, which is not what maturity does.": bent[2] < 0,
        "The interval reaches the end of the sizes searched. Measure more small or large crab.": (
            lower <= bends[0] or upper >= bends[-1]
        ),
    }
    shares = pd.DataFrame({"size": sizes, "observed": np.exp(y - x), "fitted": np.exp(design @ bent - x)})
    by_size = shares.groupby(sizes.round()).mean().assign(crab=shares.groupby(sizes.round()).size())
    warnings += [text for text, applies in doubts.items() if applies]
    return MaturitySize(size, lower, upper, (float(bent[1]), float(bent[1] + bent[2])), n, tuple(warnings), by_size)


@checked
def mortality_from_age(max_age: Positive) -> pd.DataFrame:
    """Natural mortality per year, by three published relations to the greatest age in years."""
    rates = {
        "Hoenig (1983)": np.exp(1.44 - 0.982 * np.log(max_age)),
        "Hamel (2015)": 5.4 / max_age,
        "Then and others (2015)": 4.899 * max_age**-0.916,
    }
    return pd.DataFrame({"method": list(rates), "natural_mortality": list(rates.values())})
