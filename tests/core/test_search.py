"""The optimiser and its standard errors, on functions whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear, rosen, rosen_der

from crablib.fitting.curvature import measure
from crablib.fitting.fit import fit_model
from crablib.fitting.model import Evaluation, Model
from crablib.fitting.parameters import About, Parameters, Role
from crablib.fitting.restricted import FitError
from crablib.fitting.search import Box, Point
from crablib.fitting.terms import penalty


class Function(Model):
    terms = (penalty("all"),)

    def __init__(self, value, gradient, start, lower=-np.inf, upper=np.inf):
        super().__init__(SimpleNamespace(params=SimpleNamespace(fixed={}, starts={}, weights={})))
        self.value, self.gradient = value, gradient
        self.columns = [np.array(x, dtype=float) for x in np.broadcast_arrays(start, lower, upper)]

    def declare_parameters(self):
        n = len(self.columns[0])
        return Parameters(
            tuple(f"x{i}" for i in range(n)), (About(Role.GROWTH),) * n, *self.columns, np.ones(n, dtype=int)
        )

    def evaluate(self, theta, final=True):
        value = float(self.value(theta))
        return Evaluation(
            value, np.asarray(self.gradient(theta), dtype=float), {"terms": np.array([value]), "x": theta}
        )

    def tables(self, outputs):
        return {}


def least_squares(design, target, **bounds):
    def residual(x):
        return design @ x - target

    start = np.zeros(design.shape[1])
    return Function(lambda x: residual(x) @ residual(x) / 2, lambda x: residual(x) @ design, start, **bounds)


def test_the_scales_of_many_parameters_are_found_in_a_few_gradients():
    """Learning 60 curvatures one step at a time would take more than 60 steps."""
    curvature, target, calls = np.logspace(0, 8, 60), np.linspace(-0.9, 0.9, 60), []

    def gradient(x):
        calls.append(x)
        return curvature * (x - target)

    model = Function(lambda x: curvature @ (x - target) ** 2 / 2, gradient, np.zeros(60))
    fit = fit_model(model, standard_errors=False)
    assert fit.estimates == pytest.approx(target, abs=1e-6) and len(calls) < 15


def test_rosenbrock_valley():
    fit = fit_model(Function(rosen, rosen_der, [-1.2, 1, -0.5, 0.3]))
    assert fit.converged
    np.testing.assert_allclose(fit.estimates, 1, atol=1e-6)


@given(seed=st.integers(0, 10_000))
def test_badly_scaled_bounded_least_squares_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    design, target = rng.normal(size=(12, 6)) * 10 ** rng.uniform(-1, 3, 6), rng.normal(size=12) * 10
    fit = fit_model(least_squares(design, target, lower=-0.5, upper=1.0))
    expected = lsq_linear(design, target, bounds=(-0.5, 1.0), method="bvls", tol=1e-14)
    assert fit.converged
    np.testing.assert_allclose(fit.estimates, expected.x, atol=1e-5)
    assert set(fit.at_bound) == {f"x{i}" for i in np.flatnonzero(expected.active_mask)}


def test_covariance_and_delta_method_are_those_of_linear_regression():
    rng = np.random.default_rng(0)
    design, contrast = rng.normal(size=(20, 3)), np.array([1.0, -2.0, 0.5])

    def derived(optimum):
        return lambda outputs: {"contrast": outputs["x"] @ contrast}

    fit = fit_model(least_squares(design, rng.normal(size=20)), derived=derived)
    covariance = np.linalg.inv(design.T @ design)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-6)
    assert fit.sd["contrast"] == pytest.approx(np.sqrt(contrast @ covariance @ contrast))


@pytest.mark.parametrize(("bend", "gradients"), [(1, 2), (3e3, 2 + 2)])
def test_the_hessian_takes_central_differences_only_where_one_sided_ones_fall_short(bend, gradients):
    """On the ridge y = bend x^2, the Hessian at the origin is the identity, and a third derivative is -2 bend."""
    probed = []

    def probe(x):
        probed.extend([x] * bool(x.any()))
        off = x[1] - bend * x[0] ** 2
        return np.array([x[0] - 2 * bend * x[0] * off, off]), lambda: np.empty(0)

    box = Box(np.full(2, -np.inf), np.full(2, np.inf), np.full(2, 0.1))
    curvature = measure(probe, Point(np.zeros(2), 0.0, np.zeros(2)), box)
    assert len(probed) == gradients
    assert curvature.covariance == pytest.approx(np.eye(2), abs=2e-3)


@given(st.integers(0, 10**6), st.floats(1, 3.5), st.sampled_from([np.inf, 1e-7]))
def test_standard_errors_are_exact_to_a_hundredth_of_a_percent_however_ill_conditioned(seed, decades, room):
    """The sum of exp(z) - z, with z = A x, has the Hessian A'A at zero. With little room, a bound is in the way."""
    random, n = np.random.default_rng(seed), 12
    left, right = (np.linalg.qr(random.standard_normal((n, n))).Q for _ in range(2))
    matrix = left * np.logspace(0, decades, n) @ right

    def probe(x):
        assert (x <= room).all()
        return np.expm1(matrix @ x) @ matrix, lambda: np.empty(0)

    box = Box(np.full(n, -np.inf), np.full(n, np.inf if room == np.inf else room), np.full(n, 1e-3 if room < 1 else 1))
    errors = np.sqrt(np.diag(measure(probe, Point(np.zeros(n), n, np.zeros(n)), box).covariance))
    assert errors == pytest.approx(np.linalg.norm(np.linalg.inv(matrix), axis=1), rel=1e-4 if room > 1 else 0.05)


def test_parameters_that_the_data_cannot_tell_apart_or_never_see_are_named():
    design = np.array([[1.0, 1, 0, 0], [2, 2, 0, 0], [0, 0, 0, 3]])
    assert fit_model(least_squares(design, np.ones(3))).uninformed == ("x0", "x1", "x2")


def test_a_saddle_is_left_for_a_minimum():
    model = Function(
        lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, lambda x: [2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)], [1, 0]
    )
    assert abs(fit_model(model).estimates[1]) == pytest.approx(1)


def test_a_search_that_cannot_converge_says_so_and_names_the_parameter():
    fit = fit_model(Function(lambda x: x[0] ** 2 + abs(x[1]), lambda x: [2 * x[0], np.copysign(1, x[1])], [1, 0.3]))
    assert not fit.converged and "x1" in fit.message


def test_a_start_that_is_not_a_number_names_the_term():
    with pytest.raises(FitError, match="all is not a finite number"):
        fit_model(Function(lambda x: np.nan, lambda x: x, [1]))
