"""What is suspicious, what changed since last time, and `crablib check`."""

import shutil
import subprocess
import sys

import pytest

import crablib

CATCH, SURVEY = "data/toy/catch.csv", "data/toy/survey.csv"


@pytest.fixture
def toy(toy):
    """Without the handling mortality of a fleet that has no discards, which gets a note."""
    toy.edit("params/toy.yaml", "  handling_mortality:\n    St. Paul pots: 0.2\n", "")
    return toy


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        (
            CATCH,
            "444.9",
            "444900",
            'line 11 (year 2019), column "catch_t": found a value that is hundreds of times above',
        ),
        (SURVEY, "5790.1", "5.7901", '(year 2014), column "biomass_t": found a value that is hundreds of times below'),
        (CATCH, "444.9", "402.6", "line 11 (year 2019): found the same values as in 2018"),
        (SURVEY, "5380.25", "4910.6", "line 11 (year 2019): found the same values as in 2018"),
        (SURVEY, "Trawl,2016,4700.3,0.2\n", "", 'survey.csv: found no row for "Trawl" in 2016'),
        (SURVEY, "4700.3,0.2", "4700.3,20", "found a CV above 3"),
        ("params/toy.yaml", "tier: 4", "tier: 4\nassessment_year: 2018", "found a year after the assessment's"),
    ],
)
def test_what_is_suspicious_gets_a_caution(toy, file, old, new, expected):
    toy.edit(file, old, new)
    assert expected in toy.cautions()


def test_two_years_in_the_wrong_unit_are_both_found_and_their_neighbours_are_not(toy):
    toy.edit(CATCH, "476.9", "476900")
    toy.edit(CATCH, "433.2", "433200")
    assert [warning[:28] for warning in toy.stock().warnings] == [
        "catch.csv, line 6 (year 2014",
        "catch.csv, line 7 (year 2015",
    ]


def test_closures_declared_gaps_and_periodic_surveys_get_none(toy):
    toy.edit(CATCH, "476.9", "0")
    toy.edit(CATCH, "433.2", "0")
    toy.edit(SURVEY, "4700.3,0.2", ",")
    cpue = [f"CPUE,{year},{year - 2000},0.1\n" for year in range(2010, 2020) if year not in (2014, 2015)]
    triennial = [f"Triennial,{year},{year - 2000},0.1\n" for year in (2010, 2013, 2016, 2019)]
    toy.write("data/toy/cpue.csv", "series,year,index,cv\n" + "".join(cpue + triennial))
    assert toy.cautions("model.series=Trawl") == ""


def test_a_caution_does_not_tie_a_confidential_value_to_a_public_one(toy):
    toy.edit(CATCH, "444.9,", "402.6,yes")
    assert "same values" not in toy.cautions()


@pytest.fixture
def next_year(toy):
    shutil.copytree("data/toy", "data/toy-2019")
    toy.append("data/toy/folder.yaml", "previous: toy-2019\n")
    return toy


def changes_listed(toy):
    return tuple(toy.stock().fit().tables.data_changes().frame["Change"])


def test_changes_since_the_previous_tables_are_listed(next_year):
    assert next_year.stock().has_previous
    with pytest.raises(crablib.NotApplicable, match="No change"):
        changes_listed(next_year)
    next_year.append(CATCH, "2020,St. Paul pots,retained,400,\n")
    next_year.edit(SURVEY, "4700.3", "4800")
    next_year.edit(SURVEY, "Trawl,2019,5380.25,0.2\n", "")
    next_year.edit(SURVEY, ",0.2\n", ",0.3\n")
    assert changes_listed(next_year) == (
        "catch.csv, St. Paul pots, retained: added 2020.",
        "survey.csv, Trawl: removed 2019.",
        "survey.csv, Trawl: the biomass in 2016 went from 4,700.3 t to 4,800 t.",
        "survey.csv, Trawl: revised the cv in 2010-2018.",
    )


@pytest.mark.parametrize("marked", [CATCH, "data/toy-2019/catch.csv"])
def test_a_change_hides_a_value_that_is_marked_in_either_folder(next_year, marked):
    next_year.edit(marked, "444.9,", "731.9,yes")
    changes = " ".join(changes_listed(next_year))
    assert "revised the weight in 2019" in changes
    assert "731" not in changes
    assert "444" not in changes


def test_a_damaged_previous_folder_does_not_stop_the_assessment(next_year):
    next_year.edit("data/toy-2019/catch.csv", "412.5", "x")
    assert "could not be compared" in next_year.cautions()


def run_check(*arguments):
    code = "import atexit, runpy, sys; atexit.register(lambda: print('jax' in sys.modules));"
    code += "runpy.run_module('crablib', run_name='__main__')"
    command = [sys.executable, "-c", code, "check", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_check_passes_with_warnings_and_without_jax(toy):
    toy.edit(CATCH, "444.9", "444900")
    result = run_check("toy")
    assert result.returncode == 0
    assert "hundreds of times above" in result.stderr
    assert result.stdout.endswith("toy: no problems, 1 warning.\nFalse\n")


def test_check_exits_2_for_a_parameter_that_the_model_or_an_alternative_lacks(toy):
    toy.append("params/toy.yaml", "alternatives: [{name: A, changes: {weights.nothing: 2}}]\n")
    result = run_check("toy", "--set", "starts.no_such=1")
    assert result.returncode == 2
    assert '"no_such"' in result.stderr
    assert 'alternative "A": setting "weights"' in run_check("toy").stderr
