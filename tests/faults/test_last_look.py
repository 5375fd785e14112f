"""An absurd result is flagged, and the warnings that matter come first."""

import json
import runpy
import sys

import pandas as pd
import pytest

import crablib


def averaged(catches, **more):
    params = {"title": "Made up", "tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}, **more}
    catch = pd.DataFrame({"year": range(2001, 2001 + len(catches)), "fleet": "Pot", "catch_t": catches})
    return crablib.Stock(params, catch=catch, adopted=pd.DataFrame({"year": [2001, 2002], "ofl_t": [7, 100]}))


@pytest.mark.parametrize(
    ("catches", "said"),
    [
        ([90, 110, 700], None),
        ([20, 30, 40], None),
        ([90, 110, 1300], "5.0 times higher"),
        ([2, 3, 1], "50 times lower"),
    ],
)
def test_an_ofl_many_times_the_last_adopted_is_flagged(catches, said):
    unsafe = averaged(catches).fit().summary()["warnings_by_rank"]["unsafe"]

    assert [f"{said} than that adopted for 2002" in text for text in unsafe] == [True] * bool(said)


def absurdities(fit):
    """All that is unsafe, and the two lesser things that the last look can say."""
    lesser = [text for text in fit.warnings if "than that adopted for" in text or "has its midpoint" in text]
    return fit.warnings_by_rank["unsafe"] + lesser


def test_a_series_that_is_grossly_missed_is_named():
    """The base fit's predictions are set beside other data."""
    stock = crablib.load("smbkc", reveal=True)
    estimates = stock.fit().parameters["estimate"]
    survey, catch, sizes = stock.survey, stock.catch, stock.compositions
    in_pounds = survey.assign(biomass_t=survey["biomass_t"] * 2204.6)
    landed_twice = catch.assign(
        **{name: catch[name] * (1 + (catch["type"] == "retained")) for name in ("catch_t", "catch_crab")}
    )
    all_small = sizes.assign(**{"97.5_mm": 1, "112.5_mm": 0, "127.5_mm": 0})

    for tables, series in (
        ({"survey": in_pounds}, "index: NMFS trawl"),
        ({"catch": landed_twice}, "catch: Directed pot retained"),
        ({"compositions": all_small}, "composition: Directed pot"),
    ):
        (said,) = absurdities(stock.change(**tables).evaluate(estimates))
        assert "grossly bad" in said and series in said


@pytest.mark.parametrize(
    "name", ["nsrkc", "smbkc", "pibkc", "pigkc", "pigkc-tier4", "pirkc", "snow", "tanner", "wairkc"]
)
def test_no_sound_stock_trips_it(name):
    assert not absurdities(crablib.load(name).fit())


def run(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["crablib", *map(str, arguments)])
    with pytest.raises(SystemExit):
        runpy.run_module("crablib", run_name="__main__")
    return [line for line in capsys.readouterr().err.splitlines() if line.startswith(("Warning", "Note"))]


def test_the_command_leads_with_what_bears_on_the_advice(tmp_path, monkeypatch, capsys):
    path = averaged([90, 110, 1300], abc_buffer=0.05, assessment_year=2010).save(tmp_path, "slip")

    lines = run(monkeypatch, capsys, "fit", path, "--out", tmp_path / "results")

    assert lines[0].startswith("Warning: [do not use this advice until it is explained] The OFL is 5.0 times")
    assert lines[1].startswith("Warning: [bears on the advice] The ABC is held")
    assert lines[-1].startswith('Warning: setting "assessment_year"')
    listed = json.loads((tmp_path / "results" / "slip" / "summary.json").read_text(encoding="utf-8"))["warnings"]
    assert [line.endswith(text) for line, text in zip(lines, listed, strict=True)] == [True] * len(lines)
