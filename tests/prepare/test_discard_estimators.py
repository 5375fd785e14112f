import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crablib import InputError
from crablib.prepare import estimate_discards

METHODS = ["lnr", "lnr2", "subtraction", "subtraction2", "proportional"]
OBSERVER = pd.DataFrame(
    {"year": 2020, "pots": [4, 6], "retained": [30, 70], "sublegal": [10, 30], "legal_discarded": 5}
)
TICKETS = pd.DataFrame({"year": 2020, "pots": [200, 800], "retained": [2000, 6400], "observed": [True, False]})


def test_matches_the_24_printed_values():
    """2020 SAFE, Norton Sound red king crab, Appendix C: inputs from Table 14, answers (whole crab) from Table 3."""
    printed = pd.DataFrame(
        [
            (2012, 78, 898, 1055, 177, 10041, 161113, 138386, 113084, 164167),
            (2013, 199, 2775, 2166, 258, 15058, 130603, 229502, 262797, 182880),
            (2014, 147, 1504, 1838, 341, 10127, 129656, 127104, 124070, 130150),
            (2015, 69, 969, 1676, 577, 8356, 144224, 187223, 245965, 133037),
            (2016, 67, 264, 1700, 169, 8009, 138997, 51760, 115976, 35403),
            (2017, 110, 432, 2174, 122, 9440, 135322, 47543, 98790, 34484),
            (2018, 78, 547, 1096, 10, 8797, 89613, 62820, 96816, 45542),
            (2019, 28, 123, 142, 1, 5436, 24913, 24074, 26729, 21755),
        ],
        columns=["year", "pots", "sublegal", "retained", "legal_discarded", "pots", "retained", *METHODS[::2]],
    )
    discards = estimate_discards(printed.iloc[:, :5], printed.iloc[:, [0, 5, 6]])
    np.testing.assert_allclose(discards.estimates[METHODS[::2]], printed[METHODS[::2]], atol=0.5, rtol=0)
    assert discards.estimates["lnr2"].isna().all() and "corrected methods" in discards.warnings[0]


def test_all_five_by_hand():
    """50 discarded and 100 kept in 10 pots; the fleet lands 8,400 in 1,000; others catch 8 a pot against 10."""
    assert estimate_discards(OBSERVER, TICKETS).estimates[METHODS].iloc[0].tolist() == pytest.approx(
        [5000, 4000, 6600, 3600, 4200]
    )


@settings(max_examples=15)
@given(*[st.integers(1, 500)] * 4)
def test_all_agree_when_observed_pots_are_typical(pots, kept, discarded, scale):
    observer = pd.DataFrame(
        {"year": [2020], "pots": pots, "retained": kept, "sublegal": discarded, "legal_discarded": 0}
    )
    tickets = TICKETS.assign(pots=[pots, scale * pots], retained=[kept, scale * kept])
    np.testing.assert_allclose(estimate_discards(observer, tickets).estimates[METHODS], (1 + scale) * discarded)


def test_a_negative_estimate_is_reported_and_never_written(tmp_path):
    discards = estimate_discards(OBSERVER, TICKETS.assign(retained=[4000, 16000]))
    assert discards.warnings == ("Subtraction gives negative discards in 2020.",)
    with pytest.raises(InputError, match="negative one, for 2020"):
        discards.write(tmp_path, method="subtraction", fleet="pot", handling_mortality=0.2)


def test_a_year_of_two_vessels_is_withheld_and_marked(tmp_path):
    discards = estimate_discards(OBSERVER, TICKETS.assign(vessel=["A", "B"]))
    assert discards.estimates.empty and "8400" not in repr(discards) + discards.chart().to_json()
    (path,) = discards.write(tmp_path, method="lnr", fleet="pot", handling_mortality=0.2)
    assert pd.read_csv(path)["confidential"].tolist() == [True, True]


def test_observed_pots_without_tickets_are_refused():
    with pytest.raises(InputError, match="without pot lifts"):
        estimate_discards(OBSERVER.assign(year=2021), TICKETS)
