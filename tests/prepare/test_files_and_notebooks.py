import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import papermill
import pytest
import simulated_records as simulated
import vl_convert
import yaml

from crablib import prepare
from crablib._inputs.table import Notes, read_table
from crablib._load.load import load_stock
from crablib._schema import tables
from crablib._schema.errors import InputError
from crablib._schema.params import Units
from crablib.plots import theme

ROOT = Path(__file__).parents[2]
WRITES = {
    "comparison": ["survey_comparison.csv"],
    "cpue": ["cpue.csv"],
    "discards": ["catch.csv"],
    "life_history": ["maturity_size.csv"],
    "survey": ["compositions.csv", "survey.csv"],
}


@pytest.fixture(scope="module")
def pots():
    return simulated.pots(400, seed=0)


@pytest.fixture(scope="module")
def cpue(pots):
    return prepare.standardize_cpue(pots, factors=["vessel"], splines={"soak": 2})


@pytest.fixture(scope="module")
def survey():
    return prepare.area_swept(*simulated.survey(seed=0), size_edges=simulated.SPECIMEN_EDGES, by_shell=True)


def read_as_stock(path, spec):
    """In a stock's default units, thousands of crab. Every column must be one that the stock reads."""
    notes = Notes()
    table = read_table(path, spec, Units(), notes)
    assert not notes.cautions
    return table


def test_a_stock_reads_the_index(cpue, tmp_path):
    (path,) = cpue.write(tmp_path, series="=1+1", season=2, timing=0.4)
    table = read_as_stock(path, tables.INDICES)
    np.testing.assert_allclose(table[["year", "relative", "cv"]], cpue.index[["year", "index", "cv"]])
    assert table[["series", "season", "timing"]].drop_duplicates().to_numpy().tolist() == [["=1+1", 2, 0.4]]
    assert "\n=" not in path.read_text(encoding="utf-8")


def test_a_stock_reads_the_survey(survey, tmp_path):
    index, shares = survey.write(tmp_path, series="trawl", max_sample_size=75)
    np.testing.assert_allclose(read_as_stock(index, tables.INDICES)["abundance"], survey.abundance["abundance"] / 1000)
    table = read_as_stock(shares, tables.COMPOSITIONS)
    np.testing.assert_allclose(table[["size", "value"]], survey.compositions[["size", "share"]])
    np.testing.assert_allclose(table.groupby("year")["value"].sum(), 1)
    years = table.drop_duplicates(["year", "shell"]).groupby("year")[["sample_size", "crab_measured"]].sum()
    np.testing.assert_allclose(years["sample_size"], years["crab_measured"].clip(upper=75))
    assert years["crab_measured"].min() < 75 < years["crab_measured"].max()


def test_a_whole_stock_loads_with_the_written_tables_in_its_folder(cpue, survey, tmp_path):
    folder = shutil.copytree(ROOT / "data" / "nsrkc", tmp_path / "data" / "mine")
    cpue.write(folder, series="pots", overwrite=True)
    dates = {year: 0.1 + year % 2 / 10 for year in survey.abundance["year"]}
    survey.write(folder, series="trawl", timing=dates, catch_share_before=0.5, overwrite=True)
    params = yaml.safe_load((ROOT / "params" / "nsrkc.yaml").read_text(encoding="utf-8"))
    params |= {"data": str(folder), "alternatives": []}
    params["model"]["indices"] = {"trawl": {"selectivity": "Trawl"}, "pots": {"fleet": "Summer commercial"}}
    params["model"]["compositions"] = {"trawl": {"selectivity": "Trawl"}}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(params), encoding="utf-8")
    indices = load_stock(tmp_path / "mine.yaml").tables["indices"].set_index("series")
    np.testing.assert_allclose(indices.loc["pots", "relative"], cpue.index["index"])
    np.testing.assert_allclose(indices.loc["trawl", "timing"], list(dates.values()))


def test_a_value_by_year_must_cover_every_year(survey, tmp_path):
    with pytest.raises(InputError, match="timing: found nothing for 2013-2017"):
        survey.write(tmp_path, series="trawl", timing={2012: 0.1})


def test_a_stock_reads_the_catch(tmp_path):
    observer, tickets = simulated.observed_fishery(seed=0)
    discards = prepare.estimate_discards(observer[observer["year"] > 2012], tickets)
    (path,) = discards.write(tmp_path, method="lnr2", fleet="pot", handling_mortality=0.2, season=2, timing=0.3)
    table = read_as_stock(path, tables.CATCH).set_index("type")
    assert table[["season", "timing"]].drop_duplicates().to_numpy().tolist() == [[2, 0.3]]
    np.testing.assert_allclose(table.loc["retained", "number"], tickets.groupby("year")["retained"].sum() / 1000)
    np.testing.assert_allclose(table.loc["discard", "number"], discards.estimates["lnr2"].iloc[1:] / 1000)
    assert set(table.loc["discard", "handling_mortality"]) == {0.2}


def test_a_frames_index_is_read_as_its_columns():
    observer = pd.DataFrame({"year": [2019, 2020], "pots": 10, "retained": 50, "sublegal": 5, "legal_discarded": 1})
    tickets = pd.DataFrame({"year": [2019, 2019, 2019, 2020], "vessel": list("abca"), "pots": 100, "retained": 400})
    shown = prepare.estimate_discards(observer, tickets.set_index("vessel")).estimates
    assert shown[["year", "lnr"]].to_numpy().tolist() == [[2019, 6 * 300 / 10]]  # one vessel fished in 2020


def test_a_users_file_is_replaced_only_when_told(survey, tmp_path):
    own = tmp_path / "compositions.csv"
    own.write_bytes(b"my own")
    with pytest.raises(InputError, match="already there"):
        survey.write(tmp_path, series="trawl")
    assert list(tmp_path.iterdir()) == [own] and own.read_bytes() == b"my own"
    written = survey.write(tmp_path, series="trawl", overwrite=True)
    assert own.read_bytes().startswith(b"series,")
    assert survey.write(tmp_path, series="trawl") == written  # the same tables again lose nothing


def test_a_table_that_a_stock_would_refuse_is_not_written(tmp_path):
    hauls = pd.DataFrame({"year": 2020, "haul": [1, 2], "stratum": "a", "swept_km2": 1, "area_km2": 10})
    crab = hauls.assign(sex="male", size_mm=100)
    with pytest.raises(InputError, match="CV of 0"):
        prepare.area_swept(hauls, crab, hauls[:1], size_edges=[90, 110]).write(tmp_path, series="trawl")
    assert not list(tmp_path.iterdir())


def test_a_european_export_gives_the_dataframes_result(pots, cpue, tmp_path):
    path = tmp_path / "pots.csv"
    pots.rename(columns=str.upper).to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    pd.testing.assert_frame_equal(
        prepare.standardize_cpue(path, factors=["vessel"], splines={"soak": 2}).index, cpue.index
    )


@pytest.mark.parametrize("cell", [-1, 2.5, "many", np.inf])
def test_a_dataframe_is_checked_as_a_file_is(pots, cell):
    records = pots.astype({"crab": object})
    records.loc[7, "crab"] = cell
    with pytest.raises(InputError, match='records DataFrame, line 9 .* column "crab"'):
        prepare.standardize_cpue(records)


def test_a_column_that_is_not_read_is_reported():
    hauls, specimens, strata = simulated.survey(seed=0, years=1)
    result = prepare.area_swept(hauls, specimens.assign(raising=2), strata, size_edges=[60, 160], by_shell=True)
    assert 'not read: "raising"' in result.warnings[0]


def test_each_example_says_that_it_is_simulated_and_has_the_simulators_columns():
    files = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "data" / "examples").glob("*.csv")}
    assert all(text.startswith("Simulated") for text in files.values())
    made = simulated.examples()
    assert {name: text.split("\n")[:2] for name, text in files.items()} == {
        name: text.split("\n")[:2] for name, text in made.items()
    }


def run(name, folder, **parameters):
    path = ROOT / "notebooks" / "prepare" / f"{name}.ipynb"
    return papermill.execute_notebook(path, folder / "run.ipynb", parameters, cwd=folder, progress_bar=False)


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "notebooks" / "prepare").glob("*.ipynb")))
def test_each_notebook_runs_from_any_folder(name, tmp_path):
    outputs = [output for cell in run(name, tmp_path, out="tables").cells for output in cell.get("outputs", [])]
    assert sorted(path.name for path in (tmp_path / "tables").iterdir()) == WRITES[name]
    assert {output.output_type for output in outputs} == {"display_data"}
    charts = [output.data[theme.MIME] for output in outputs if theme.MIME in output.data]
    assert charts and all("role-mark" in vl_convert.vegalite_to_svg(json.dumps(chart)) for chart in charts)
    assert "V01" not in json.dumps(outputs) and "Warning" not in json.dumps(outputs)


def test_a_misspelled_parameter_stops_the_notebook(tmp_path):
    with pytest.raises(papermill.PapermillExecutionError, match='Did you mean "max_age"'):
        run("life_history", tmp_path, maxage=21)
    assert not (tmp_path / "results").exists()


def test_no_bundled_notebook_fills_in_a_key():
    paths = sorted((ROOT / "notebooks").rglob("*.ipynb"))
    assert any(path.parent.name == "prepare" for path in paths)
    assert [path.name for path in paths if re.search(r"(?<![\w\])])\[\[[a-z_]+\]\]", path.read_text("utf-8"))] == []
