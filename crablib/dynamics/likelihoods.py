"""Negative log-likelihoods. Each gives a value for every observation or size bin, and their sum is the total.

In a composition, `observed` and `predicted` are shares that sum to 1 over the sample. What belongs to the sample as a
whole is spread over its bins by the observed shares.
"""

import math

from crablib.dynamics.arrays import Values, as_arrays, special

HALF_LOG_2PI = math.log(2 * math.pi) / 2  # the constant that `lognormal` leaves out


def lognormal(log_observed: Values, log_predicted: Values, variance: Values) -> Values:
    """Normal error in a logarithm, with this variance, and without the constant ln(2 pi) / 2.

    >>> lognormal([4.0, 5.0], log_predicted=4.0, variance=1)
    array([0. , 0.5])
    """
    xp, log_observed, log_predicted, variance = as_arrays(log_observed, log_predicted, variance)
    return 0.5 * xp.log(variance) + (log_observed - log_predicted) ** 2 / (2 * variance)


def gamma(observed: Values, mean: Values, scale: Values) -> Values:
    """Gamma error, whose variance is mean x scale. The seasonal model offers it for molt increments.

    >>> gamma([5, 10, 15], mean=10, scale=1).round(2)
    array([3.32, 2.08, 3.43])
    """
    xp, observed, mean, scale = as_arrays(observed, mean, scale)
    shape = mean / scale
    return special(xp).gammaln(shape) + shape * xp.log(scale) - (shape - 1) * xp.log(observed) + observed / scale


def multinomial(observed: Values, predicted: Values, sample_size: Values) -> Values:
    """The multinomial, without its coefficient. Adding 1e-8 to a prediction limits what an unexpected crab costs.

    >>> multinomial([0.2, 0.8], [0.5, 0.5], sample_size=10).round(3)
    array([1.386, 5.545])
    """
    xp, observed, predicted, sample_size = as_arrays(observed, predicted, sample_size)
    return -sample_size * observed * xp.log(predicted + 1e-8)


def multinomial_coefficient(observed: Values, sample_size: Values, one: Values) -> Values:
    """What `multinomial` leaves out. `one` is what is added to each count: 1 gives the factorials."""
    xp, observed, n, one = as_arrays(observed, sample_size, one)
    gammaln = special(xp).gammaln
    return gammaln(xp.where(observed > 0, n * observed + one, 1)) - observed * gammaln(n + one)


def offset_multinomial(observed: Values, predicted: Values, sample_size: Values, constant: Values = 0.001) -> Values:
    """The multinomial of the known-catch model, offset so that a perfect fit gives 0. `constant` guards empty bins.

    >>> print(offset_multinomial([0.2, 0.8], [0.5, 0.5], sample_size=10).sum().round(3))
    1.927
    """
    xp, observed, predicted, sample_size, constant = as_arrays(observed, predicted, sample_size, constant)
    return -sample_size * observed * xp.log((predicted + constant) / (observed + constant))


def robust_normal(observed: Values, predicted: Values, sample_size: Values, bins: Values = None) -> Values:
    """The robust normal approximation of Fournier and others (1990), with the variance of the observed shares.

    `bins` is the number of bins in the sample, by default the length of the last axis.

    >>> robust_normal([0.2, 0.8], [0.5, 0.5], sample_size=10).round(3)
    array([0.129, 0.129])
    """
    xp, observed, predicted, n = as_arrays(observed, predicted, sample_size)
    bins = observed.shape[-1] if bins is None else bins
    observed, predicted = ((shares + 1e-8) / (1 + 1e-8 * bins) for shares in (observed, predicted))
    variance = observed * (1 - observed) + 0.1 / bins
    fit = xp.exp(-n * (observed - predicted) ** 2 / (2 * variance))
    return 0.5 * (xp.log(variance) - xp.log(n)) - xp.log(0.01 + fit)


def dirichlet(observed: Values, predicted: Values, sample_size: Values) -> Values:
    """The Dirichlet, with concentrations of sample_size x predicted.

    >>> print(dirichlet([0.2, 0.8], [0.5, 0.5], sample_size=10).sum().round(3))
    0.885
    """
    xp, observed, predicted, n = as_arrays(observed, predicted, sample_size)
    alpha, gammaln = n * predicted + 1e-100, special(xp).gammaln
    return gammaln(alpha) - (alpha - 1) * xp.log(observed + 1e-10) - observed * gammaln(n)


def dirichlet_multinomial(observed: Values, predicted: Values, sample_size: Values, concentration: Values) -> Values:
    """The Dirichlet-multinomial, without the multinomial coefficient. It nears `multinomial` as concentration grows.

    >>> print(dirichlet_multinomial([0.2, 0.8], [0.5, 0.5], sample_size=10, concentration=20).sum().round(3))
    6.513
    """
    xp, observed, predicted, n, concentration = as_arrays(observed, predicted, sample_size, concentration)
    alpha, gammaln = concentration * predicted + 1e-100, special(xp).gammaln
    whole = gammaln(n + concentration) - gammaln(concentration)
    return gammaln(alpha) - gammaln(n * observed + alpha) + observed * whole
