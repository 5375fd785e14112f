"""Residuals of indices and size compositions, and the sample sizes that they imply."""

import numpy as np
import pandas as pd

from crablib.dynamics.arrays import Array
from crablib.kinds.areas.settings import named

_EXTREME = 1e-12  # the smallest tail probability told apart from none: a residual of about 7
_FEWEST_SAMPLES = 3  # for a variance of mean sizes


def across_areas(fits: pd.DataFrame) -> pd.DataFrame:
    """With each series named as settings name it, since those of different areas may share a name."""
    return fits.assign(series=list(map(named, fits["area"], fits["series"]))) if "area" in fits else fits


def index_residuals(fits: pd.DataFrame) -> pd.DataFrame:
    """Each observation's log residual, and that over its assumed SD. A zero has neither."""
    rows = fits[(fits["observed"] > 0) & (fits["predicted"] > 0) & (fits["log_sd"] > 0)]
    residual = np.log(rows["observed"] / rows["predicted"])
    return rows[["series", "year"]].assign(residual=residual, standardized=residual / rows["log_sd"])


def index_statistics(residuals: pd.DataFrame) -> pd.DataFrame:
    """By series: RMSE, SDNR, the SDNR that chance exceeds one time in twenty (Francis 2011), and the MAR."""
    from scipy.special import chdtri

    series = residuals.groupby("series", sort=False)
    freedom = (series.size() - 1).where(series.size() > 1)
    return pd.DataFrame(
        {
            "observations": series.size(),
            "rmse": series["residual"].agg(lambda values: np.sqrt(np.mean(values**2))),
            "sdnr": series["standardized"].std(),
            "sdnr_limit": np.sqrt(chdtri(freedom, 0.05) / freedom),
            "mar": series["standardized"].agg(lambda values: values.abs().median()),
        }
    ).reset_index()


def whole_crab(shares: Array, sample_size: float) -> Array:
    """Shares as counts that add up to the rounded sample size. The largest remainders are rounded up."""
    total = max(1, round(sample_size))
    exact = total * shares / shares.sum()
    counts = np.floor(exact + 1e-9)
    counts[np.argsort(counts - exact, kind="stable")[: int(total - counts.sum())]] += 1
    return counts


def one_step_ahead(counts: Array, predicted: Array, uniform: Array) -> Array:
    """Randomized quantile residuals of a multinomial sample (Trijoulet et al. 2023).

    Given the bins before it, a bin's count is binomial, so the residuals are independent and standard normal if
    the model is right. The last bin follows from the others, and has NaN.

    Args:
        counts, predicted: (n_bin,) whole numbers, and expected shares.
        uniform: (n_bin,) random numbers, which spread each whole count over its step of the distribution.
    """
    from scipy.special import bdtr, ndtri

    left, share_left = np.cumsum(counts[::-1])[::-1].astype(int), np.cumsum(predicted[::-1])[::-1]
    chance = np.divide(predicted, share_left, out=np.zeros(len(counts)), where=share_left > 0).clip(0, 1)
    below = np.where(counts > 0, bdtr(np.maximum(counts - 1, 0), left, chance), 0.0)
    quantile = below + uniform * (bdtr(counts, left, chance) - below)
    return np.append(ndtri(quantile.clip(_EXTREME, 1 - _EXTREME))[:-1], np.nan)


def _weighted(fits: pd.DataFrame) -> pd.DataFrame:
    """The samples that count in the likelihood."""
    return fits[(fits["sample_size"] > 0) & (fits.groupby(["series", "sample"])["observed"].transform("sum") > 0)]


def composition_residuals(fits: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Pearson and one-step-ahead residuals for each bin of each sample."""
    fits = _weighted(fits)
    observed, predicted, size = (fits[name].to_numpy(float) for name in ("observed", "predicted", "sample_size"))
    sd = np.sqrt(np.maximum(predicted * (1 - predicted), _EXTREME) / size)
    uniform, osa = np.random.default_rng(seed).random(len(fits)), np.empty(len(fits))
    for bins in fits.groupby(["series", "sample"], sort=False).indices.values():
        osa[bins] = one_step_ahead(whole_crab(observed[bins], size[bins[0]]), predicted[bins], uniform[bins])
    return fits[["series", "year", "part", "size"]].assign(pearson=(observed - predicted) / sd, osa=osa)


def sample_size_factors(fits: pd.DataFrame) -> pd.DataFrame:
    """By series, the mean sample size and the factor by which each method would multiply it.

    McAllister and Ianelli (1997): the harmonic mean of each sample's effective size, over the mean input size.
    Francis (2011, method TA1.8): one over the variance of the standardized errors in mean size.
    """
    fits = _weighted(fits)
    observed, predicted, size = fits["observed"], fits["predicted"], fits["size"]
    parts = {
        "expected": predicted * (1 - predicted),
        "found": (observed - predicted) ** 2,
        "error": (observed - predicted) * size,
        "mean": predicted * size,
        "square": predicted * size**2,
    }
    keys = [fits["series"], fits["sample"]]
    samples = pd.DataFrame(parts).groupby(keys, sort=False).sum()
    samples["n"] = fits["sample_size"].groupby(keys, sort=False).first()
    samples["inverse_effective"] = samples["found"] / samples["expected"]
    samples["standardized"] = samples["error"] / np.sqrt((samples["square"] - samples["mean"] ** 2) / samples["n"])
    series = samples.groupby(level="series", sort=False)
    table = pd.DataFrame({"samples": series.size(), "sample_size": series["n"].mean()})
    table["mcallister_ianelli"] = 1 / series["inverse_effective"].mean() / table["sample_size"]
    table["francis"] = (1 / series["standardized"].var()).where(table["samples"] >= _FEWEST_SAMPLES)
    return table.replace(np.inf, np.nan).reset_index()
