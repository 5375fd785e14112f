"""Negative log-likelihoods, a value for each observation or sample."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln


def lognormal(log_observed: Array, log_predicted: Array, variance: Array) -> Array:
    """Lognormal error with a variance on the log scale, without the constant ln(2 pi) / 2."""
    return 0.5 * jnp.log(variance) + (log_observed - log_predicted) ** 2 / (2 * variance)


def offset_multinomial(observed: Array, predicted: Array, sample_size: Array, constant: Array) -> Array:
    """Multinomial on rows of shares, offset so that a perfect fit gives 0. `constant` guards empty bins."""
    return -sample_size * (observed * jnp.log((predicted + constant) / (observed + constant))).sum(axis=-1)


def gamma(observed: Array, mean: Array, scale: Array) -> Array:
    shape = mean / scale
    return gammaln(shape) + shape * jnp.log(scale) - (shape - 1) * jnp.log(observed) + observed / scale


# A composition's likelihood is the sum over its bins of one of these, and for some a part for the whole sample.
# Shares are of the whole sample, and `n` is its size.


def multinomial_bins(observed: Array, predicted: Array, n: Array) -> Array:
    """Without the multinomial coefficient. The 1e-8 limits what a crab in an unexpected bin can cost."""
    return -n * observed * jnp.log(predicted + 1e-8)


def multinomial_coefficient(observed: Array, n: Array, one: Array) -> tuple[Array, Array]:
    """The parts for bins and for the sample. `one` is what is added to each count: 1 gives the factorials."""
    return gammaln(jnp.where(observed > 0, n * observed + one, 1)), -gammaln(n + one)


def robust_bins(observed: Array, predicted: Array, n: Array, bins: Array) -> Array:
    """The robust normal approximation of Fournier and others (1990), with the variance of the observed shares."""
    observed, predicted = ((shares + 1e-8) / (1 + 1e-8 * bins) for shares in (observed, predicted))
    variance = observed * (1 - observed) + 0.1 / bins
    fit = jnp.exp(-n * (observed - predicted) ** 2 / (2 * variance))
    return 0.5 * (jnp.log(variance) - jnp.log(n)) - jnp.log(0.01 + fit)


def dirichlet(observed: Array, predicted: Array, n: Array) -> tuple[Array, Array]:
    """The parts for bins and for the sample, with concentration n x predicted."""
    alpha = n * predicted + 1e-100
    return gammaln(alpha) - (alpha - 1) * jnp.log(observed + 1e-10), -gammaln(n)


def dirichlet_multinomial(observed: Array, predicted: Array, n: Array, concentration: Array) -> tuple[Array, Array]:
    """The parts for bins and for the sample, without the multinomial coefficient."""
    alpha = concentration * predicted + 1e-100
    return gammaln(alpha) - gammaln(n * observed + alpha), gammaln(n + concentration) - gammaln(concentration)
