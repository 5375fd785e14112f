"""From a fitted model's year effects, or year-by-area effects, to an index and its CV."""

import numpy as np
import pandas as pd
from scipy import stats

from crablib._schema.errors import InputError, Problem
from crablib.prepare import _glm

_MOST_VARIANCE = 100  # of a log rate; beyond it, only catches of zero link a year to the others


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(axis=0)


def _fill(seen: np.ndarray, wanted: np.ndarray, log_rate: np.ndarray) -> tuple[np.ndarray, float]:
    """Predict cells without records from an additive fit of year and area to the others.

    Args:
        seen, wanted: (n_cell, n_year + n_area) indicators of each cell's year and area.

    Returns:
        (n_wanted, n_seen) weights that give the predictions, and the variance of cells about the additive fit.
    """
    inverse = np.linalg.pinv(seen, rcond=1e-10)
    spare = len(seen) - np.linalg.matrix_rank(seen)
    if spare < 1 or not np.allclose(wanted @ inverse @ seen, wanted):
        found = "found too few years and areas in common to fill in those without records"
        raise InputError(
            Problem("The year-by-area index", found, "Merge areas with `groups`, or leave out `area_sizes`.")
        )
    return wanted @ inverse, float(np.sum((log_rate - seen @ inverse @ log_rate) ** 2) / spare)


def _cell_effects(model: _glm.Glm, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log rates of the `used` cells about their mean, and their covariance."""
    contrasts = _centred(np.eye(len(used))[used])
    covariance = contrasts @ model.covariance()[: len(used), : len(used)] @ contrasts.T
    if not model.estimable(contrasts) or covariance.diagonal().max() > _MOST_VARIANCE:
        found = f"found that {', '.join(term.name for term in model.terms)} cannot be told apart"
        remedy = "This happens when no vessel, gear or area links one span of years to another. Fit the `years` apart."
        raise InputError(Problem("The CPUE model", found, remedy))
    return contrasts @ model.coefficients[: len(used)], covariance


def year_index(model: _glm.Glm, cells: pd.DataFrame, area_sizes: pd.Series) -> tuple[pd.DataFrame, int]:
    """Sum catch rates over areas, weighted by size, and scale the years to a geometric mean of 1.

    A plain year effect is the case of one area. Variances are by the delta method, with all covariances.

    Args:
        model: Its first term has a column for each row of `cells`.
        cells: The `year`, `area` and total `catch` of each cell with records.

    Returns:
        `year`, `index`, `cv` and the 95% limits `lower` and `upper`; and the number of cells filled in.
    """
    years = np.unique(cells["year"])
    grid = pd.MultiIndex.from_product([years, area_sizes.index])
    place = grid.get_indexer(pd.MultiIndex.from_frame(cells[["year", "area"]]))
    empty = np.setdiff1d(np.arange(len(grid)), place)
    caught = cells["catch"].to_numpy() > 0  # a cell fished without catching anything counts as zero
    log_rate, covariance = _cell_effects(model, caught)
    to_grid, fill_variance = np.eye(len(grid))[:, place[caught]], 0.0
    if len(empty):
        additive = np.hstack([np.eye(len(level))[codes] for level, codes in zip(grid.levels, grid.codes, strict=True)])
        to_grid[empty], fill_variance = _fill(additive[place[caught]], additive[empty], log_rate)
    amount = np.exp(to_grid @ log_rate) * np.tile(area_sizes.to_numpy(), len(years))
    amount[place[~caught]] = 0

    by_year = np.eye(len(years))[:, grid.codes[0]] * amount
    total = by_year.sum(axis=1)
    slope = _centred(by_year / total[:, None])  # of the log index, on each cell's log rate
    on_seen = slope @ to_grid
    variance = np.sum(on_seen @ covariance * on_seen, axis=1) + fill_variance * np.sum(slope[:, empty] ** 2, axis=1)
    index, margin = np.exp(_centred(np.log(total))), np.exp(stats.norm.ppf(0.975) * np.sqrt(variance))
    table = {"year": years, "index": index, "cv": np.sqrt(np.expm1(variance))}
    return pd.DataFrame({**table, "lower": index / margin, "upper": index * margin}), len(empty)
