"""An absurd result is flagged, and the warnings that matter come first."""

import json
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gmacs.reference import reference_folder
from pytest import approx

import crablib
from crablib._assess.result import Result, assess
from crablib._cli import main
from crablib._load.load import load_stock
from crablib._report.report import Report
from crablib._report.verdicts import verdict
from crablib._run.runner import Runner
from crablib._schema.errors import Problem, Rank
from crablib._schema.ranking import folded
from crablib.diagnostics import jitter
from crablib.diagnostics.study import Study
from crablib.kinds.registry import build_model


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


@pytest.fixture(scope="module")
def st_matthew():
    return assess(load_stock("smbkc"))


def looked_at(base, **tables):
    """What the last look says of the base fit's predictions, set beside other data."""
    stock = base.stock.with_tables(**tables)
    return [each.text for each in Result(stock, build_model(stock), base.fit).absurdities]


def test_a_series_that_is_grossly_missed_is_named(st_matthew):
    indices, catch, sizes = (st_matthew.stock.tables[name] for name in ("indices", "catch", "compositions"))
    in_pounds = indices.assign(biomass=indices["biomass"] * 2204.6)
    landed_twice = catch.assign(
        **{name: catch[name] * (1 + (catch["type"] == "retained")) for name in ("weight", "number")}
    )
    all_small = sizes.assign(value=1.0 * (sizes["size"] == sizes["size"].min()))

    for tables, series in (
        ({"indices": in_pounds}, "index: NMFS trawl"),
        ({"catch": landed_twice}, "catch: Directed pot retained"),
        ({"compositions": all_small}, "composition: Directed pot"),
    ):
        (said,) = looked_at(st_matthew, **tables)
        assert "grossly bad" in said and series in said


def test_unobserved_deaths_that_dwarf_the_observed_are_flagged(st_matthew):
    """The largest landings, of 1983, are taken out of the data, and the others' F all but switched off."""
    fits, removals = st_matthew.tables["catch_fits"], st_matthew.tables["removals"]
    unseen = (fits["fleet"] == "Directed pot") & (fits["year"] == 1983)
    result = replace(st_matthew)
    vars(result)["tables"] = st_matthew.tables | {"catch_fits": fits[~unseen]}
    assert not result.absurdities  # 1983 is not twice the next largest

    result = replace(st_matthew)
    tenfold = removals.assign(retained=removals["retained"] * np.where(removals["year"] == 1983, 10, 1))
    vars(result)["tables"] = st_matthew.tables | {"catch_fits": fits[~unseen], "removals": tenfold}
    (said,) = result.absurdities
    assert '"Directed pot" kill over 5 times as much in 1983' in said.text and said.rank is Rank.UNSAFE


def test_norton_sounds_lower_optimum_is_reported_in_full_and_not_recommended(monkeypatch):
    base = assess(load_stock("nsrkc"))
    start = base.fit.estimates.copy()
    for name, value in (("log_slope", -2), ("log_size_50", np.log(157))):
        start[base.fit.names.index(f"Winter commercial retention from 2008: {name}")] = value
    monkeypatch.setattr(jitter, "scattered", lambda *_: start)
    with Runner(workers=1, quiet=True) as runner:
        found = jitter.jitter(Study(base, runner, seed=157), 1)
    report = Report(base)
    report.findings["jitter"] = found

    said = verdict("jitter", report)

    assert found.facts["best_objective"] == approx(379.49, abs=0.005)
    assert "a BMSY of 2,076 t (+6.9%)" in said and "a status of 1.00" in said and "an ABC of" in said
    assert "midpoint beyond the last size class" in said and "To adopt it" not in said


@pytest.mark.parametrize(
    "name", ["nsrkc", "smbkc", "pibkc", "pigkc", "pigkc-tier4", "pirkc", "snow", "tanner", "wairkc"]
)
def test_no_sound_stock_trips_it(name):
    assert not assess(load_stock(name)).absurdities


def test_repeats_are_folded_and_the_serious_come_first():
    rows = [
        Problem(f"a.csv, line {n} (year {2000 + n})", f"found shares that sum to 0.9{n}", "Look.") for n in (2, 5, 7)
    ]
    other_file, serious = replace(rows[0], where="b.csv, line 2"), replace(rows[0], rank=Rank.ADVICE)

    assert [each.text for each in folded([Problem("c", "read", rank=Rank.NOTE), *rows, other_file, serious])] == [
        serious.text,
        "a.csv, line 2 (year 2002): found shares that sum to 0.92; and the like in line 5 (year 2005), line 7 (year "
        "2007). Look.",
        other_file.text,
        "c: read.",
    ]


def run(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["crablib", *map(str, arguments)])
    with pytest.raises(SystemExit):
        main()
    return [line for line in capsys.readouterr().err.splitlines() if line.startswith(("Warning", "Note"))]


def test_the_command_leads_with_what_bears_on_the_advice(tmp_path, monkeypatch, capsys):
    path = averaged([90, 110, 1300], abc_buffer=0.05, assessment_year=2010).save(tmp_path, "slip")

    lines = run(monkeypatch, capsys, "fit", path, "--out", tmp_path / "results")

    assert lines[0].startswith("Warning: [do not use this advice until it is explained] The OFL is 5.0 times")
    assert lines[1].startswith("Warning: [bears on the advice] The ABC is held")
    assert lines[-1].startswith('Warning: setting "assessment_year"')
    listed = json.loads((tmp_path / "results" / "slip" / "summary.json").read_text(encoding="utf-8"))["warnings"]
    assert [line.endswith(text) for line, text in zip(lines, listed, strict=True)] == [True] * len(lines)


def test_check_keeps_every_warning_of_the_2025_snow_crab_folder(monkeypatch, capsys):
    folder = reference_folder("recent/snow-2025")
    cautions = load_stock(folder).cautions

    lines = run(monkeypatch, capsys, "check", folder)

    assert len(lines) == len(cautions) and sum("that sum to" in line for line in lines) == 4
    assert sum("that sum to" in each.text for each in folded(cautions)) == 1
