import numpy as np
import pytest
import simulated_records as simulated
from scipy.optimize import curve_fit

from crablib import InputError
from crablib.prepare import _bootstrap, mortality_from_age, size_at_maturity


@pytest.fixture(autouse=True)
def fewer_resamples(monkeypatch):
    monkeypatch.setattr(_bootstrap, "RESAMPLES", 200)


def test_the_bend_is_the_least_squares_one():
    crab = simulated.chelae(800, seed=0)

    def bent(size, a, b, c, bend):
        return a + b * np.log(size) + c * np.maximum(np.log(size / bend), 0)

    (_, b, c, bend), _ = curve_fit(bent, crab["size_mm"], np.log(crab["chela_height_mm"]), [-2, 1, 0.5, 112.5])
    maturity = size_at_maturity(crab)
    assert maturity.size == pytest.approx(bend, abs=0.25)  # the spacing of the sizes tried
    assert maturity.slopes == pytest.approx((b, b + c), abs=0.003)
    assert not maturity.warnings


def test_intervals_cover_the_true_size():
    """At a true 95%, fewer than 35 of 40 would cover about one time in seventy."""
    fits = [size_at_maturity(simulated.chelae(300, seed=seed)) for seed in range(40)]
    assert sum(fit.lower <= 112 <= fit.upper for fit in fits) >= 35
    assert np.mean([fit.upper - fit.lower for fit in fits]) == pytest.approx(
        2 * 1.96 * np.std([fit.size for fit in fits]), rel=0.35
    )


@pytest.mark.parametrize(
    ("truth", "warning"),
    [({"bend": 0}, "no bend"), ({"bend": -0.4}, "more slowly"), ({"maturity": 68}, "end of the sizes")],
)
def test_a_doubtful_bend_is_called_so(truth, warning):
    assert warning in " ".join(size_at_maturity(simulated.chelae(400, seed=1, **truth)).warnings)


def test_too_few_crab_are_refused():
    with pytest.raises(InputError, match="found 12 crab"):
        size_at_maturity(simulated.chelae(12, seed=0))


@pytest.mark.parametrize(("age", "printed"), [(21, [0.21, 0.26, 0.30]), (25, [0.18, 0.22, 0.26])])
def test_mortality_matches_the_pribilof_assessment(age, printed):
    """2020 SAFE, Pribilof Islands red king crab, life history: Hoenig, Hamel and Then, to two decimals."""
    assert mortality_from_age(age)["natural_mortality"].tolist() == pytest.approx(printed, abs=0.005)


def test_an_age_of_zero_is_refused():
    with pytest.raises(InputError, match="max_age"):
        mortality_from_age(0)
