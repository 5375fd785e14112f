"""The record of a model under construction: its parameters, the sums of them that it uses, and its terms.

Everything that the forward function needs from the parameters is a weighted sum of them or of their logarithms.
All these sums are taken in one sparse product, so blocks, mirrors and offsets cost nothing to compile.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crablib.dynamics.likelihoods import HALF_LOG_2PI
from crablib.fitting.parameters import About, Held, ParameterList, Role
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.effects import Effects
from crablib.kinds.own import OwnLikelihoods
from crablib.kinds.seasonal.dimensions import Dimensions
from crablib.kinds.seasonal.parameter import Block, Estimate, Varying, parameter_name

LOG_ZERO = -100.0
_EFFECTS_PHASE = 100  # after any of the model's own
OWN_PHASE = 2  # in which the parameters of a user's function are freed
# Pairs of a parameter's position and its coefficient. The position ~i stands for the logarithm of parameter i.
# A peel sets coefficients to zero and never drops a pair, so that no array changes its shape.
Sum = list[tuple[int, float]]
_FIRST_MIXTURE = 10**9  # positions from here on are not parameters: see `Design.mixture`
# Priors are listed by the role of their parameters, but for these, which join another's.
_PRIORS_WITH = {Role.MOLTING: Role.GROWTH, Role.MATURATION: Role.GROWTH, Role.RETENTION: Role.SELECTIVITY}
_SEEN_BY_SURVEYS = (Role.SELECTIVITY, Role.RETENTION, Role.CATCHABILITY, Role.EXTRA_CV)


def priors_on(role: Role) -> Term:
    return Term(TermKind.PRIOR, str(_PRIORS_WITH.get(role, role)))


def log(value: float) -> float:
    return math.log(value) if value > 0 else LOG_ZERO


def times(factor: float, terms: Sum) -> Sum:
    return [(position, factor * coefficient) for position, coefficient in terms]


def effect_in(effects: Mapping[int, int], year: int) -> Sum:
    return [(effects[year], 1.0)] if year in effects else []


@dataclass(frozen=True)
class Yearly:
    """A declared parameter and its blocks, as positions in the vector. `logged` if they are held as logarithms."""

    base: int
    blocks: tuple[tuple[Block, int], ...]
    logged: bool
    effects: Mapping[int, int] = field(default_factory=dict)  # random ones, by year

    def parts(self, year: int, closed: bool = False) -> tuple[Sum, Sum]:
        """The value held for a year, and the logarithm of the factor on it. If `closed`, open blocks have ended."""
        value: Sum = [(self.base, 1.0)]
        factor: Sum = []
        for block, position in self.blocks:
            if block.years[0] <= year <= (block.years[1] or year):
                applies = float(block.years[1] is not None or not closed)
                if block.effect == "replace":
                    value, factor = [*times(1 - applies, value), (position, applies)], times(1 - applies, factor)
                elif block.effect == "multiply":
                    factor.append((position, applies))
        return value, factor + effect_in(self.effects, year)

    def log_power(self, year: int, closed: bool = False) -> Sum:
        """The logarithm of the power to which the value is raised in a year, after any other block."""
        return [
            (position, float(block.years[1] is not None or not closed))
            for block, position in self.blocks
            if block.effect == "power" and block.years[0] <= year <= (block.years[1] or year)
        ]

    def log_in(self, year: int, closed: bool = False) -> Sum:
        value, factor = self.parts(year, closed)
        return [(i if self.logged else ~i, coefficient) for i, coefficient in value] + factor


def periods(
    parameters: Sequence[Yearly], moments: Iterable[tuple[int, bool]]
) -> tuple[list[tuple[int, bool]], list[int]]:
    """Group (year, closed) moments in which the same blocks apply: the first of each group, and each one's group."""
    varying = [parameter for parameter in parameters if parameter.blocks or parameter.effects]
    groups: dict[Any, tuple[int, tuple[int, bool]]] = {}
    of_moment = []
    for moment in moments:
        key = tuple(i for one in varying for i, used in one.log_in(*moment) + one.log_power(*moment) if used)
        of_moment.append(groups.setdefault(key, (len(groups), moment))[0])
    return [first for _, first in groups.values()], of_moment


def _of_block(about: About, words: str, block: Block) -> About:
    if block.effect == "replace":
        return about._replace(words=words, held=Held.LOG if about.held is Held.LOG else Held.AS_IS)
    words = f"log {words}" if about.held is Held.LOG else words  # it acts on the parameter as the model holds it
    return about._replace(words=words, held=Held.LOG_FACTOR if block.effect == "multiply" else Held.LOG_POWER)


def _stands_alone(block: Block, spec: Varying) -> bool:
    """Whether no other block shares any of its years."""
    first, last = block.years[0], block.years[1] or math.inf
    return not any(b is not block and b.years[0] <= last and first <= (b.years[1] or math.inf) for b in spec.blocks)


class Design:
    """Collects what the parts of a model declare.

    Attributes:
        data: The arrays of the forward function, by name.
        early: Those that differ before the last phase of a search.
        sums: The shape of each named array of sums, in order.
        pieces: The names of the arrays of negative log-likelihoods that the forward function must give, in order.
    """

    def __init__(self, dims: Dimensions) -> None:
        self.dims = dims
        self.parameters = ParameterList()
        self.effects = Effects(dims.stock, self.parameters, _EFFECTS_PHASE)
        self.own_likelihoods = OwnLikelihoods(self.parameters, OWN_PHASE)
        self.data: dict[str, Any] = {}
        self.early: dict[str, Any] = {}
        self.sums: dict[str, tuple[int, ...]] = {}
        self.pieces: list[str] = []
        self._sums: list[Sum] = []
        self._mixtures: list[Sequence[tuple[Sum, float]]] = []
        self._counted: list[tuple[Term, float]] = []
        self._constants: dict[Term, float] = defaultdict(float)
        self._squares: list[tuple[Term, Sum, float]] = []
        self._priors: list[tuple[Term, Sum, float, tuple[float, ...]]] = []

    def estimate(
        self,
        name: str,
        spec: Estimate,
        about: About,
        *,
        logged: bool = False,
        used: bool = True,
        held_at: float | None = None,
    ) -> int:
        """Declare a parameter, and its prior under the term of its role.

        Args:
            logged: Hold its logarithm.
            used: False where nothing fitted depends on it. It is then fixed at its start.
            held_at: Fix it here instead, whatever its bounds, and leave out its prior.
        """
        start = spec.start if held_at is None else held_at
        lower, upper = spec.bounds or (-math.inf, math.inf)
        if logged:
            start, lower, upper = log(start), log(lower) if lower > 0 else -math.inf, log(upper)
            about = about._replace(held=Held.LOG)
        phase = max(spec.phase, 0) if used and held_at is None else 0
        position = self.parameters.add(name, about, start, min(lower, start), max(upper, start), phase)
        if spec.prior and spec.phase > 0:
            self._add_prior(priors_on(about.role), position, spec, logged, float(held_at is None))
        return position

    def yearly(
        self,
        quantity: str,
        labels: Sequence[object],
        spec: Varying,
        about: About,
        logged: bool = False,
        held_at: float | None = None,
    ) -> Yearly:
        """Declare a parameter and its blocks. A block that lies beyond a peel is fixed."""
        where = [f"class {label}" if isinstance(label, int) else str(label) for label in labels]
        stem = quantity.removesuffix("_value").replace("_", " ")
        words = ", ".join([stem.removeprefix("log ") if logged or about.held is Held.LOG else stem, *where])
        name = parameter_name(quantity, *labels)
        base = self.estimate(name, spec, about._replace(words=words), logged=logged, held_at=held_at)
        # Only what surveys see reaches into the coming year.
        coming, sampled = self.dims.last_year + 1, about.role in _SEEN_BY_SURVEYS
        blocks: list[tuple[Block, int]] = []
        for block in spec.blocks:
            name, as_log = parameter_name(quantity, *labels, block.label), logged and block.effect == "replace"
            closed = block.years[1] is None and self.dims.blocks_closed(coming)
            used = block.years[0] < coming + (sampled and not closed)
            own = _of_block(about, f"{words}, {block.span}", block)
            if block.effect == "multiply" and about.held is Held.AS_IS and _stands_alone(block, spec):
                own = own._replace(multiplies=len(blocks) + 1)
            blocks.append((block, self.estimate(name, block, own, logged=as_log, used=used)))
        name, years = parameter_name(quantity, *labels), self.dims.years.tolist()
        effects = self.effects.on(name, about, years, self.dims.last_year) if about.role is Role.SELECTIVITY else {}
        return Yearly(base, tuple(blocks), logged, effects)

    def _add_prior(self, term: Term, position: int, spec: Estimate, logged: bool, weight: float) -> None:
        """Every form is a constant + a (x - b)^2 + c (ln u - d)^2 + e ln u + f u + g ln(1 - u), with u = h x + i."""
        assert spec.prior is not None
        (lower, upper), (p, q) = spec.bounds or (0, 1), spec.prior.values or (0, 0)
        width = upper - lower
        shape: tuple[float, ...]
        match spec.prior.form:
            case "uniform":
                self.add_constant(term, weight * math.log(width))
                return
            case "normal":
                constant, shape = HALF_LOG_2PI + math.log(q), (0.5 / q**2, p, 0, 0, 0, 0, 0, 0, 0.5)
            case "lognormal":
                constant, shape = HALF_LOG_2PI + math.log(q), (0, 0, 0.5 / q**2, math.log(p), 1, 0, 0, 1, 0)
            case "gamma":
                constant, shape = math.lgamma(p) - p * math.log(q), (0, 0, 0, 0, 1 - p, q, 0, 1, 0)
            case "beta":
                constant = math.lgamma(p) + math.lgamma(q) - math.lgamma(p + q)
                shape = (0, 0, 0, 0, 1 - p, 0, 1 - q, 1 / width, -lower / width)
        self.add_constant(term, weight * constant)
        self._priors.append((term, [(position, 1.0)], weight, (logged, *shape)))

    def add_sums(self, name: str, sums: Sequence[Sum], *shape: int) -> None:
        self.sums[name] = shape or (len(sums),)
        self._sums.extend(sums)

    def mixture(self, parts: Sequence[tuple[Sum, float]]) -> Sum:
        """ln(sum of weight x exp(part)), to be used in other sums as a parameter is."""
        self._mixtures.append(parts)
        return [(_FIRST_MIXTURE + len(self._mixtures) - 1, 1.0)]

    def count(self, piece: str, terms: Sequence[Term], weights: Iterable[float]) -> None:
        """Say in which term, and with what weight, each element of one of the forward function's arrays counts."""
        self.pieces.append(piece)
        self._counted.extend(zip(terms, weights, strict=True))

    def add_constant(self, term: Term, value: float) -> None:
        self._constants[term] += value

    def add_square(self, term: Term, terms: Sum, weight: float) -> None:
        self._squares.append((term, terms, weight))

    def add_normal(self, term: Term, terms: Sum, weight: float, sd: float = 1.0) -> None:
        """Count a sum of parameters as a normal deviate."""
        self.add_square(term, terms, weight / (2 * sd**2))
        self.add_constant(term, weight * (HALF_LOG_2PI + math.log(sd)))

    def finish(self, n_parameters: int) -> tuple[Term, ...]:
        """Complete `data` and `early`, and return the terms."""
        for piece, rows in (("squares", self._squares), ("priors", self._priors)):
            if rows:
                self.add_sums(piece, [row[1] for row in rows])
                self.count(piece, [row[0] for row in rows], [row[2] for row in rows])
        if self._priors:
            self.data["prior_shape"] = np.array([row[3] for row in self._priors], dtype=float).T.copy()
        found = dict.fromkeys([*(term for term, _ in self._counted), *self._constants])
        listed = sorted(found, key=lambda term: list(TermKind).index(term.kind))
        position = {term: i for i, term in enumerate(listed)}
        if self._mixtures:
            parts = {tuple(terms): None for mixture in self._mixtures for terms, _ in mixture}
            weights = np.zeros((len(self._mixtures), len(parts)))
            for row, mixture in zip(weights, self._mixtures, strict=True):
                np.add.at(row, [list(parts).index(tuple(terms)) for terms, _ in mixture], [w for _, w in mixture])
            self.data.update(_sparse("mixed", list(parts), n_parameters), mixture_weight=weights)
        self.data.update(
            self.own_likelihoods.data,
            **_sparse("sum", self._sums, n_parameters),
            piece_term=np.array([position[term] for term, _ in self._counted]),
            piece_weight=np.array([weight for _, weight in self._counted], dtype=float),
            term_constant=np.array([self._constants[term] for term in listed]),
        )
        return tuple(listed)


def _sparse(name: str, sums: Sequence[Sequence[tuple[int, float]]], n_parameters: int) -> dict[str, Any]:
    """Sums as a sparse matrix, whose columns are the parameters, their logarithms, and then the mixtures."""
    source, coefficient = np.array([pair for terms in sums for pair in terms]).T
    source = np.where(source >= _FIRST_MIXTURE, source - _FIRST_MIXTURE + 2 * n_parameters, source)
    return {
        f"{name}_target": np.repeat(np.arange(len(sums)), [len(terms) for terms in sums]),
        f"{name}_source": np.where(source < 0, n_parameters - 1 - source, source).astype(int),
        f"{name}_coefficient": coefficient.copy(),
    }
