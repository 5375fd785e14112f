"""Survey records with NMFS's headers and codes give the estimate that can be worked out by hand."""

import io

import numpy as np
import pandas as pd
import pytest

import crablib
from crablib import InputError, prepare

# Two vessels share haul numbers. Each haul sweeps a ten-thousandth of the stratum, so a crab stands for 2,500.
EXPORT = """AKFIN_SURVEY_YEAR,VESSEL,HAUL,HAUL_TYPE,STRATUM,TOTAL_AREA,AREA_SWEPT,SEX,LENGTH,WIDTH,LENGTH_1MM,\
SHELL_CONDITION,SAMPLING_FACTOR,WEIGHT,CALCULATED_WEIGHT
2020,94,1,3,10,400,0.04,1,110.4,,110,2,1,,1000
2020,94,1,3,10,400,0.04,1,130,,130,4,2,1990,2000
2020,94,1,3,10,400,0.04,2,115,,115,3,1,,900
2020,94,2,3,10,400,0.04,0,,,,,0,,
2020,162,1,3,10,400,0.04,1,115,,115,1,1,,1000
2020,162,1,3,10,400,0.04,1,999,,999,9,1,,
2020,162,2,3,10,400,0.04,,,,,,,,
"""
EDGES = [100, 120, 200]


@pytest.fixture
def export():
    return pd.read_csv(io.StringIO(EXPORT))


def cv(by_haul):
    return np.std(by_haul, ddof=1) / np.sqrt(len(by_haul)) / np.mean(by_haul)


def test_one_export_gives_abundance_biomass_and_sizes(export, tmp_path):
    (path := tmp_path / "crabhaul.csv").write_text(EXPORT, encoding="utf-8")
    for records in (export, path):
        result = prepare.area_swept(records, records, records, size_edges=EDGES, by_shell=True)
        expected = {"year": 2020, "stations": 4, "abundance": 10_000, "cv": cv([3, 0, 1, 0])}
        expected |= {"biomass_t": 15, "biomass_cv": cv([5, 0, 1, 0])}
        assert result.abundance.iloc[0].to_dict() == pytest.approx(expected)
        shares = result.compositions.set_index(["shell", "size"])["share"].to_dict()
        assert shares == {("new", 110): 0.5, ("new", 160): 0, ("old", 110): 0, ("old", 160): 0.5}
        assert any("1 of the crab were not measured" in text and "20.0%" in text for text in result.warnings)


def test_a_curve_gives_biomass_that_the_survey_model_takes(export, tmp_path):
    years = pd.concat([export.assign(AKFIN_SURVEY_YEAR=year) for year in (2020, 2021)])
    result = prepare.area_swept(years, years, years, size_edges=EDGES, sex="female", size_weight=(0.0005, 3))
    tonnes = 2500 * 0.0005 * 115**3 / 1e6
    survey = pd.read_csv(result.write(tmp_path, series="Trawl", measure="biomass")[0])
    model = {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None}
    settings = {"tier": 4, "natural_mortality": 0.2, "abc_buffer": 0.2, "model": model}
    assert crablib.fit(crablib.Stock(settings, survey=survey).save(tmp_path))["b_msy"] == pytest.approx(tonnes)


def test_some_weights_give_no_biomass(export, tmp_path):
    weighed = export.drop(columns="CALCULATED_WEIGHT").rename(columns={"WEIGHT": "weight_g"})
    result = prepare.area_swept(export, weighed, export, size_edges=EDGES)
    assert "biomass_t" not in result.abundance and "no weight for 2 of the crab" in " ".join(result.warnings)
    with pytest.raises(InputError, match="no biomass to write"):
        result.write(tmp_path, series="Trawl", measure="biomass")


def test_a_size_that_no_crab_reaches_gets_a_warning(export):
    result = prepare.area_swept(export, export.replace(130, 1300), export, size_edges=EDGES)
    assert "line 3 (year 2020): found a size of over 300 mm" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("table", "change", "expected"),
    [
        ("specimens", lambda frame: frame.drop(columns="VESSEL"), "Add the column vessel to the specimens"),
        ("hauls", lambda frame: frame.drop(columns=["VESSEL", "SEX"]), "add the column vessel or cruise"),
        ("hauls", lambda frame: frame.rename(columns={"AREA_SWEPT": "swept_km2"}), '"total_area" without a unit'),
        ("specimens", lambda frame: frame.assign(WIDTH=120), "both the length and the width"),
        ("specimens", lambda frame: frame.assign(SPECIES_CODE=[1, 1, 1, 1, 2, 2, 2]), "several species"),
        ("specimens", lambda frame: frame.replace({"SEX": {2: 7}}), 'found "7"'),
        ("specimens", lambda frame: frame.rename(columns={"CALCULATED_WEIGHT": "weight_kg"}), "over 20 kg"),
    ],
)
def test_what_would_spoil_the_estimate_is_refused(export, table, change, expected):
    tables = dict.fromkeys(("hauls", "specimens", "strata"), export) | {table: change(export)}
    with pytest.raises(InputError, match=expected):
        prepare.area_swept(**tables, size_edges=EDGES)
