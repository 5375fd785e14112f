import pandas as pd
import pytest
import simulated_records as simulated

from crablib import InputError
from crablib.prepare import compare_surveys


def tows(a, b, **more):
    stations = [*range(len(a)), *range(len(b))]
    return pd.DataFrame(
        {"year": 2023, "station": stations, "survey": ["a"] * len(a) + ["b"] * len(b), "cpue": a + b, **more}
    )


def test_matches_the_norton_sound_comparison():
    """September 2024 Norton Sound assessment, Appendix C: pairs from Table C3, means and p from Table C2."""
    records = tows([19.58, 14.70, 0, 185.12, 256.0, 90.79], [25.62, 42.85, 63.22, 10.18, 50.62, 33.34])
    row = compare_surveys(records, first="a", second="b").summary.iloc[0]
    # The pairs are rounded too, one of them to 0.1, which can move a mean by 0.013.
    assert [row["mean_first"], row["mean_second"]] == pytest.approx([94.36, 37.64], abs=0.018)
    assert row["p_value"] == pytest.approx(0.56, abs=0.005)


def test_recovers_a_known_ratio():
    row = compare_surveys(simulated.paired_tows(seed=0, years=10), first="inshore", second="shelf").summary.iloc[0]
    assert 1.3 < row["lower"] < 1.5 < row["upper"] < 1.7
    assert row["p_value"] < 1e-6


def test_unpaired_and_distant_tows_are_counted_out():
    dates = ["2023-07-01"] * 4 + ["2023-07-08", "2023-06-28", "2023-07-09"]
    result = compare_surveys(tows([1, 2, 3, 4], [2, 4, 9], date=dates), first="a", second="b", max_days=7)
    assert result.screening["dropped"].tolist() == [0, 1, 1]
    assert result.summary[["pairs", "ratio", "lower", "upper"]].iloc[0].tolist() == [2, 0.5, 0.5, 0.5]


def test_a_species_without_a_row_at_a_towed_station_was_not_caught():
    records = pd.concat([tows([1, 1], [1, 1], species="crab"), tows([6], [], species="sole")])
    summary = compare_surveys(records, first="b", second="a").summary.set_index("species")
    assert summary.loc["sole", ["pairs", "mean_first", "mean_second"]].tolist() == [2, 0, 3]
    assert summary.loc["crab", "p_value"] == 1


def test_an_unknown_survey_is_refused():
    with pytest.raises(InputError, match='no survey "c"'):
        compare_surveys(tows([1], [1]), first="a", second="c")
