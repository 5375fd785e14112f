"""Future recruitment: past years drawn again, or a stock-recruit curve that agrees with the stock's proxies."""

from dataclasses import dataclass

import numpy as np

from crablib._schema.errors import InputError, Problem
from crablib.advice.limits import Outlook
from crablib.advice.projections import Recruitment, Starts
from crablib.dynamics.arrays import Array

_STEP = 1e-3  # of FMSY, for the slopes of yield and biomass


def per_recruit(outlook: Outlook, f: Array, bycatch: bool = True) -> tuple[Array, Array]:
    """Equilibrium MMB and retained catch for each male recruit, at (n,) directed rates."""
    season = outlook.equilibrium(f, bycatch)
    return season.mmb / outlook.mean_recruits, season.retained.sum(axis=-1) / outlook.mean_recruits


@dataclass(frozen=True)
class StockRecruit:
    """A curve through BMSY and the recruitment that sustains it at FMSY.

    With x = MMB / BMSY, recruits are `at_b_msy` times x / (1 - c + c x) for Beverton-Holt, and times
    x exp(c (1 - x)) for Ricker, where c is the `compensation`.
    """

    shape: str
    b_msy: float
    at_b_msy: float
    compensation: float
    steepness: float

    def __call__(self, mmb: Array) -> Array:
        x, c = np.maximum(mmb / self.b_msy, 1e-12), self.compensation
        return self.at_b_msy * x * (np.exp(c * (1 - x)) if self.shape == "ricker" else 1 / (1 - c + c * x))


def stock_recruit(outlook: Outlook, shape: str, steepness: float | None = None) -> StockRecruit:
    """The curve under which the stock settles at BMSY when fished at FMSY.

    Without a steepness, it is also the one whose equilibrium yield peaks at FMSY. Setting the slope of
    yield to zero gives, for both shapes, c = s / (s + y), where s is the relative fall in MMB per recruit with F and
    y the relative rise in yield per recruit. If yield per recruit has peaked already, c is 1.
    """
    mmb, catch = per_recruit(outlook, outlook.f_msy * np.array([1 - _STEP, 1, 1 + _STEP]))
    depletion = float(mmb[1] / per_recruit(outlook, np.zeros(1), bycatch=False)[0][0])
    if steepness is None:
        fall, rise = (mmb[0] - mmb[2]) / mmb[1], max(0.0, (catch[2] - catch[0]) / catch[1]) if catch[1] else 0.0
        c = float(fall / (fall + rise))
        steepness = 0.2 * (np.exp(c) / depletion) ** 0.8 if shape == "ricker" else 1 / (1 + 4 * (1 - c) * depletion)
    elif shape == "ricker":
        c = float(np.log(depletion * (5 * steepness) ** 1.25))
    else:
        c = 1 - (1 - steepness) / (4 * steepness * depletion)
    if not c > 0:
        remedy = "A stock with so flat a curve cannot sustain FMSY. Raise the steepness, or leave it out."
        raise InputError(Problem('setting "projections.steepness"', f"found {steepness:g}", remedy))
    return StockRecruit(shape, outlook.b_msy, float(outlook.b_msy / mmb[1]), c, float(steepness))


def resampled(starts: Starts, years: int, random: np.random.Generator) -> Recruitment:
    """Each season's recruits are those of a past year, drawn with replacement."""
    drawn = random.integers(starts.recruits.shape[1], size=(len(starts.recruits), years))
    recruits = np.take_along_axis(starts.recruits, drawn, axis=1)
    return lambda year, mmb: recruits[:, year]


def from_curve(
    curve: StockRecruit, starts: Starts, log_sd: float, lag: int, years: int, random: np.random.Generator
) -> Recruitment:
    """Recruits of a curve, with lognormal noise whose mean is 1. Each path's curve is scaled to its own BMSY.

    Those that enter at the end of a season are counted in the next, `lag` years after their parents mated.
    """
    noise = np.exp(log_sd * random.standard_normal((len(starts.b_msy), years)) - log_sd**2 / 2)
    scale = starts.b_msy / curve.b_msy
    return lambda year, mmb: scale * curve(mmb[:, max(0, mmb.shape[1] + 1 - lag)] / scale) * noise[:, year]
