"""What the known-catch model refuses before any fit."""

import pytest

import crablib


def change(file, where, **values):
    return {"data_changes": [{"file": file, "where": where} | ({"set": values} if values else {"drop": True})]}


SUMMER_1990 = {"fleet": "Summer commercial", "year": "1990"}


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        (change("catch.csv", SUMMER_1990), ["catch.csv", "1990", "0 if the fishery was closed"]),
        (change("catch.csv", SUMMER_1990, catch_crab=""), ["catch.csv, line 15", "no number of crab"]),
        (change("catch.csv", SUMMER_1990, timing_years=""), ["timing_years", "mid-season"]),
        (change("catch.csv", SUMMER_1990, fleet="Sumer commercial"), ['Did you mean "Summer commercial"']),
        (change("catch.csv", {"type": "total", "year": "1990"}, catch_crab="1"), ["below the retained catch"]),
        (change("survey.csv", {"year": "1991"}, abundance_thousand_crab="0"), ["year 1991", "above zero"]),
        (change("survey.csv", {"year": "1991"}), ["compositions.csv", "without its abundance"]),
        (change("cpue.csv", {"year": "2024"}, year="2042"), ["cpue.csv", "1976 to 2024", "model.last_year"]),
        (change("compositions.csv", {"year": "1977", "shell": "old"}), ["year 1977", "cells missing"]),
        (change("tags.csv", {"release_size_mm": "68.5"}, release_size_mm="70"), ["70 mm", "midpoint"]),
        (change("cpue.csv", {"series": "Summer CPUE"}), ["Summer CPUE", "cpue.csv"]),
        ({"maturity_size": 9.35}, ["maturity_size", "63.5"]),
        ({"natural_mortality": None}, ["natural_mortality"]),
        ({"tier": 3}, ["Tier 4"]),
        ({"control_rule.reference_years": [[1890, 2000]]}, ["reference_years", "1976"]),
        ({"model.fleets.Summer commercial.selectivity": "Sumer pot"}, ['Did you mean "Summer pot"']),
        ({"fixed.growth_s": 3}, ['Did you mean "growth_sd"']),
        ({"weights.tag": 2}, ['Did you mean "tags"']),
    ],
)
def test_bad_input_is_refused_with_its_place_and_a_remedy(setting, words):
    with pytest.raises(crablib.InputError) as error:
        crablib.load("nsrkc", setting)
    assert all(word in str(error.value) for word in words), error.value
