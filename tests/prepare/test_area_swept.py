import numpy as np
import pandas as pd
import pytest
import simulated_records as simulated
from hypothesis import given, settings
from hypothesis import strategies as st

from crablib import InputError
from crablib.prepare import area_swept

# Male densities: 8, 0 and 4 per km² inshore; 2 and 0 offshore.
HAULS = pd.DataFrame(
    {"year": 2020, "haul": range(1, 6), "stratum": ["in"] * 3 + ["off"] * 2, "swept_km2": [0.5, 0.5, 0.25, 0.5, 0.5]}
)
STRATA = pd.DataFrame({"stratum": ["in", "off"], "area_km2": [30, 100]})
SPECIMENS = pd.DataFrame(
    [
        (1, "male", 70, "new", 3),
        (1, "male", 80, "old", 1),
        (3, "male", 150, "new", 1),
        (4, "male", 79.9, "new", 1),
        (2, "female", 75, "new", 1),
        (2, "male", 69.9, "new", 1),
    ],
    columns=["haul", "sex", "size_mm", "shell", "sampling_factor"],
).assign(year=2020)


def estimate(hauls=HAULS, specimens=SPECIMENS, strata=STRATA, **more):
    return area_swept(hauls, specimens, strata, **{"size_edges": [70, 80, 90], **more})


def test_abundance_and_cv_by_hand():
    survey = estimate()
    variances = np.array([30**2 * 16 / 3, 100**2 * 2 / 2])
    np.testing.assert_allclose(survey.strata["abundance"], [30 * 4, 100 * 1])
    np.testing.assert_allclose(survey.strata["cv"], np.sqrt(variances) / [120, 100])
    assert survey.abundance.iloc[0].tolist() == pytest.approx([2020, 5, 220, np.sqrt(variances.sum()) / 220])
    assert survey.screening["dropped"].tolist() == [0, 1, 1]


def test_compositions_weight_each_crab_by_what_it_stands_for():
    shares = estimate(by_shell=True).compositions.set_index(["shell", "size"])
    expected = {("new", 75): 60 + 100, ("new", 85): 40, ("old", 75): 0, ("old", 85): 20}
    assert (220 * shares["share"]).to_dict() == pytest.approx(expected)
    assert shares["crab_measured"].tolist() == [3, 3, 1, 1]


def test_a_station_towed_twice_counts_once():
    survey = estimate(HAULS.assign(station=["a", "a", "b", "c", "d"]))
    assert survey.strata.iloc[0][["stations", "abundance", "cv"]].tolist() == pytest.approx([2, 120, 0])


def test_square_nautical_miles_are_converted():
    survey = estimate(strata=STRATA.rename(columns={"area_km2": "area_nmi2"}))
    assert survey.abundance["abundance"].item() == pytest.approx(220 * 3.429904)


def test_a_year_without_crab_is_zero_and_has_no_composition():
    survey = estimate(pd.concat([HAULS, HAULS.assign(year=2021)]))
    assert survey.abundance[["abundance", "cv"]].iloc[1].tolist() == [0, 0]
    assert set(survey.compositions["year"]) == {2020}


def test_a_years_own_area_replaces_the_usual_one():
    strata = pd.concat([STRATA, pd.DataFrame({"year": [2020], "stratum": ["off"], "area_km2": [50]})])
    assert estimate(strata=strata).abundance["abundance"].item() == pytest.approx(170)


def test_simulated_surveys_are_unbiased_and_their_cv_is_their_spread():
    hauls, specimens, strata = simulated.survey(seed=0, years=180)
    years = area_swept(hauls, specimens.assign(size_mm=100), strata, size_edges=[0, 200]).abundance
    spread = years["abundance"].std()
    assert years["abundance"].mean() == pytest.approx((4000 * 500 + 9000 * 120) / 2, abs=3 * spread / np.sqrt(180))
    assert np.sqrt(np.mean((years["cv"] * years["abundance"]) ** 2)) == pytest.approx(spread, rel=0.15)


@settings(max_examples=10)
@given(st.permutations(range(5)), st.permutations(range(6)), st.floats(0.1, 10))
def test_order_does_not_matter_and_abundance_scales_with_area(hauls, specimens, scale):
    survey = estimate(HAULS.iloc[hauls], SPECIMENS.iloc[specimens], STRATA.assign(area_km2=STRATA["area_km2"] * scale))
    assert survey.abundance["abundance"].item() == pytest.approx(220 * scale)
    assert survey.compositions["share"].tolist() == pytest.approx([160 / 220, 60 / 220])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hauls": HAULS.iloc[1:]}, "not among that year's hauls"),
        ({"hauls": HAULS.iloc[:4]}, '"off" in 2020: found one station'),
        ({"hauls": HAULS.iloc[:3]}, '"off" in 2020: found no hauls'),
        ({"hauls": HAULS.assign(swept_km2=0)}, "swept_km2"),
        ({"hauls": HAULS.assign(swept_nmi2=1)}, "no area, or two"),
        ({"hauls": pd.concat([HAULS, HAULS.iloc[:1]])}, "haul"),
        ({"strata": STRATA.iloc[:1]}, "stratum that has no area"),
        ({"specimens": SPECIMENS.assign(sampling_factor=0.5)}, "sampling_factor"),
        ({"size_edges": [80, 70]}, "out of order"),
    ],
)
def test_records_that_do_not_match_up_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        estimate(**change)
