"""A user's own curves and likelihoods within a size-structured model: trying them, and scoring data with them."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

from crablib._schema.errors import InputError, Problem, Rank, concern, quoted
from crablib._schema.own import OwnFunction, OwnParameter
from crablib.dynamics.arrays import Array
from crablib.fitting.executables import using_jax
from crablib.fitting.parameters import About, ParameterList, Role
from crablib.fitting.terms import TermKind

_SHARES = (Role.RETENTION, Role.MOLTING, Role.MATURATION)  # curves that cannot pass 1
_ROUNDING = 1e-9
# Each user's likelihood in a model, in the order of its arrays, and the kind of data that it scores.
Scorers = tuple[tuple[TermKind, OwnFunction], ...]


def _refuse(key: str, own: OwnFunction, fault: str, remedy: str) -> NoReturn:
    raise InputError(Problem(f'setting "{key}"', f"found the {own.purpose} {quoted(own.name)}, which {fault}", remedy))


def _tried(key: str, own: OwnFunction, function: Callable[..., Any], *arguments: Any) -> tuple[Array, bool]:
    """What a function gives when JAX traces it, and whether its derivatives in all its arguments are finite."""
    with using_jax() as jax:

        def total(arguments: tuple[Any, ...]) -> tuple[Any, Any]:
            value = jax.numpy.asarray(function(*arguments), dtype=float)
            return value.sum(), value

        try:
            gradients, value = jax.jit(jax.grad(total, has_aux=True))(arguments)
        except Exception as error:
            fault = (
                f"cannot be run and differentiated ({type(error).__name__}: {str(error).partition(chr(10))[0][:200]})"
            )
            remedy = (
                "Write it with jax.numpy or crablib.dynamics, not NumPy or math, and with jnp.where in place of if."
            )
            _refuse(key, own, fault, remedy)
        return np.asarray(value), all(np.isfinite(np.asarray(gradient)).all() for gradient in gradients)


@lru_cache(256)
def check_curve(key: str, own: OwnFunction, sizes: tuple[float, ...], role: Role) -> None:
    """Raise InputError unless the curve makes sense at its starting values."""
    with using_jax() as jax:
        values, smooth = _tried(key, own, lambda at: own.at(at)(jax.numpy.array(sizes)), np.array(own.starts))
    if values.shape != (len(sizes),):
        _refuse(key, own, f"gives the shape {values.shape}", f"It must give a value for each of {len(sizes)} sizes.")
    most = 1 + _ROUNDING if role in _SHARES else np.inf
    if (wrong := ~(np.isfinite(values) & (values >= 0) & (values <= most))).any():
        fault = f"gives {values[wrong][0]:.3g} at {np.array(sizes)[wrong][0]:g} mm at its starting values"
        _refuse(key, own, fault, f"A {role} curve must be {'from 0 to 1' if role in _SHARES else 'zero or more'}.")
    if not values.any():
        _refuse(key, own, "is zero at every size at its starting values", "Start it within the size classes.")
    if not smooth:
        remedy = "Look for a root or logarithm of zero, even in a branch of jnp.where that is not taken."
        _refuse(key, own, "has no finite derivative at its starting values", remedy)


def beyond_one(role: Role, own: object, values: Array) -> list[Problem]:
    """A warning if the search has taken a user's curve where no share can be."""
    if not isinstance(own, OwnFunction) or role not in _SHARES or values.max() <= 1 + _ROUNDING:
        return []
    text = f"The {role} curve {quoted(own.name)} reaches {values.max():.3g}, but it is a share. Keep it from passing 1."
    return [concern(Rank.UNSAFE, text)]


def declare(parameters: ParameterList, name: str, about: About, own: OwnParameter, phase: int) -> int:
    return parameters.add(name, about, own.start, own.lower, own.upper, phase if own.estimated else 0)


class OwnLikelihoods:
    """The series that a user's function scores. Samples with the same number of bins are scored together.

    Attributes:
        scorers, data: What `rescored` needs, for the model's structure and its data.
    """

    def __init__(self, parameters: ParameterList, phase: int) -> None:
        self._parameters, self._phase = parameters, phase
        self.scorers: Scorers = ()
        self.data: dict[str, Any] = {}

    def add_index(self, series: str, own: OwnFunction, rows: Any, observed: Array) -> None:
        """`rows` are the series' positions among all index observations, and `observed` holds all of those."""
        positions = self._declare(TermKind.INDEX, series, own)
        self._add(f"model.indices.{series}.likelihood", TermKind.INDEX, own, positions, rows, rows, observed[rows])

    def add_compositions(self, series: str, own: OwnFunction, cells: Mapping[int, Any], observed: Array) -> None:
        """`cells` gives, by the row in which each sample counts, the flat positions of its bins in `observed`."""
        positions = self._declare(TermKind.COMPOSITION, series, own)
        for n_bins in sorted({len(bins) for bins in cells.values()}):
            rows = [row for row, bins in cells.items() if len(bins) == n_bins]
            bins = np.array([cells[row] for row in rows])
            shares = observed.ravel()[bins]
            shares[~shares.any(axis=1)] = 1 / n_bins  # an empty sample has no weight, but must not give NaN
            self._add(
                f"model.compositions.{series}.likelihood", TermKind.COMPOSITION, own, positions, rows, bins, shares
            )

    def _declare(self, kind: TermKind, series: str, own: OwnFunction) -> list[int]:
        about = About(Role.LIKELIHOOD, series=series)
        return [
            declare(self._parameters, f"{kind}_likelihood_{each.name}[{series}]", about, each, self._phase)
            for each in own.parameters
        ]

    def _add(
        self,
        key: str,
        kind: TermKind,
        own: OwnFunction,
        positions: Sequence[int],
        rows: Any,
        cells: Any,
        observed: Array,
    ) -> None:
        if not len(rows):
            return
        _check_likelihood(key, own, observed.tobytes(), observed.shape)
        indices = {"parameters": positions, "rows": rows, "cells": cells}
        arrays = {name: np.array(value, dtype=int) for name, value in indices.items()} | {"observed": observed}
        self.data |= {f"own {len(self.scorers)} {name}": value for name, value in arrays.items()}
        self.scorers += ((kind, own),)


@lru_cache(256)
def _check_likelihood(key: str, own: OwnFunction, data: bytes, shape: tuple[int, ...]) -> None:
    """Try it on the series' own observations, with predictions that are near them and with others that are far."""
    observed = np.frombuffer(data).reshape(shape)
    if observed.ndim == 1:
        near, far, spread = 1.01 * observed, 5 * observed, 0.3
    else:
        rarest = np.eye(shape[1])[observed.argmin(axis=1)]
        near, far, spread = 0.99 * observed + 0.01 / shape[1], 0.9 * rarest + 0.1 / shape[1], 50.0
    twice = np.concatenate([observed, observed])
    with using_jax() as jax:

        def scores(at: Any, predicted: Any, spreads: Any) -> Any:
            return jax.vmap(own.at(at))(twice, predicted, spreads)

        values, smooth = _tried(
            key, own, scores, np.array(own.starts), np.concatenate([near, far]), np.full(len(twice), spread)
        )
    if values.shape[1:] not in ((), shape[1:]):
        remedy = "It must give one value, or for a composition one for each bin."
        _refuse(key, own, f"gives the shape {values.shape[1:]}", remedy)
    if not (np.isfinite(values).all() and smooth):
        remedy = "Look for a logarithm or root of zero: an observed share may be 0."
        _refuse(key, own, "has a value or a derivative that is not finite for these data", remedy)
    if shape[1:] != (1,) and values[: len(observed)].sum() > values[len(observed) :].sum():
        _refuse(key, own, "is lower for a poor fit than for a good one", "It must give the negative log-likelihood.")


def rescored(
    scores: Any, kind: TermKind, scorers: Scorers, theta: Any, data: Mapping[str, Any], predicted: Any, spread: Any
) -> Any:
    """Negative log-likelihoods by row, with those of the users' functions in place of the model's own. In JAX.

    Args:
        spread: By row, the sample size of a composition or the SD of an index's logarithm.
    """
    import jax

    for i, (scored, own) in enumerate(scorers):
        if scored is kind:
            at, rows, cells, observed = (
                data[f"own {i} {name}"] for name in ("parameters", "rows", "cells", "observed")
            )
            values = jax.vmap(own.at(theta[at]))(observed, predicted.ravel()[cells], spread[rows])
            scores = scores.at[rows].set(values.reshape(len(rows), -1).sum(axis=1))
    return scores
