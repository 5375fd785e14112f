"""Negative log-likelihoods, a value for each observation or sample."""

import jax.numpy as jnp
from jax import Array


def lognormal(log_observed: Array, log_predicted: Array, variance: Array) -> Array:
    """Lognormal error with a variance on the log scale, without the constant ln(2 pi) / 2."""
    return 0.5 * jnp.log(variance) + (log_observed - log_predicted) ** 2 / (2 * variance)


def offset_multinomial(observed: Array, predicted: Array, sample_size: Array, constant: Array) -> Array:
    """Multinomial on rows of shares, offset so that a perfect fit gives 0. `constant` guards empty bins."""
    return -sample_size * (observed * jnp.log((predicted + constant) / (observed + constant))).sum(axis=-1)
