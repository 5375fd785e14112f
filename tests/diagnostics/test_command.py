"""`crablib diagnose`, what it leaves on disk, and what the chapter makes of that."""

import pandas as pd
import pytest
from readings import Reading
from survey.made_up import catch_file, fitted, fleet, survey_file

BIOMASS = [900, 1200, 1500, 1100, 700, 500, 650, 1000, 1400, 1900, 1500, 1200, 800, 900]
OUT_OF_DATE = "This analysis is out of date"


@pytest.fixture(autouse=True)
def beside_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def everything_shown(target, **changes):
    """What the sections on diagnostics and projections show."""
    return Reading(fitted(target, **changes), ["diagnostics", "projections"])


def test_every_analysis_of_norton_sound_reaches_the_chapter(diagnose, tmp_path):
    options = "--retro 1 --jitter 2 --profile natural_mortality=0.18,0.2 --reweight --missing-survey --self-test 2"

    status, printed = diagnose("nsrkc", *options.split(), "--compare", "pirkc")

    assert status == 0, printed
    folder = tmp_path / "results" / "nsrkc"
    peels = pd.read_csv(folder / "retrospective.csv")
    assert list(peels) == ["peel", "year", "mmb"]
    assert peels.groupby("peel")["year"].max().tolist() == [2025, 2024]
    assert peels.query("peel == 0")["mmb"].tolist() == pytest.approx(fitted("nsrkc").mmb["value"].tolist())
    full, peeled = peels.query("year == 2024")["mmb"]
    assert f"is {abs(peeled / full - 1):.3f}, over 1 peel ending in 2024" in printed.replace("−", "")
    shown = everything_shown("nsrkc")
    wanted = {"retrospective", "jitter", "profiles", "reweighting", "missing_survey", "comparison", "self_test"}
    assert wanted <= shown.names("figure") | shown.names("table")
    assert "21.0" in shown.text and "2024 CPUE at 1.31" in shown.text
    assert "crablib diagnose nsrkc --mcmc" in shown.text


def test_results_are_shown_only_while_data_and_settings_match(diagnose, tmp_path):
    path, folder = survey_file(tmp_path, BIOMASS), tmp_path / "results" / "made-up"

    def said(changes=None):
        return fitted(path, changes).diagnostics.retrospective.verdict

    assert said() == "This analysis has not been run. To run it: crablib diagnose path/to/made-up.yaml --retro 10"
    assert diagnose(path)[0] == 0
    assert "over 10 peels" in said() == said({"abc_buffer": 0.4, "title": "Other"})
    for changes in ({"natural_mortality": 0.2}, {"control_rule.gamma": 0.5}):
        assert said(changes).startswith(OUT_OF_DATE)
    survey_file(tmp_path, [901, *BIOMASS[1:]])
    assert said().startswith(OUT_OF_DATE)
    assert "retrospective" not in everything_shown(path).names("figure")

    diagnose(path, "--jitter", 1)
    assert not (folder / "retrospective.csv").exists()
    assert (folder / "superseded" / "retrospective.csv").exists()
    (folder / "diagnostics" / "jitter.json").write_text("[1", encoding="utf-8")
    assert fitted(path).diagnostics.jitter.verdict.startswith("The saved results of this analysis are damaged")


def test_a_comparison_goes_out_of_date_with_the_other_stock(diagnose, tmp_path):
    path = survey_file(tmp_path / "a", BIOMASS)
    survey_file(tmp_path / "b", [2 * value for value in BIOMASS], params={"units": {"weight": "kg"}})
    other = (tmp_path / "b" / "made-up.yaml").rename(tmp_path / "b" / "double.yaml")
    diagnose(path, "--compare", other)

    own, doubled = fitted(path).diagnostics.comparison.frames["models"]["ofl"]
    assert doubled == pytest.approx(2 * own, rel=1e-5)
    survey_file(tmp_path / "b", BIOMASS)
    assert fitted(path).diagnostics.comparison.verdict.startswith(OUT_OF_DATE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--retro", 60], "peels at most"),
        (["--retro", 0], "--retro"),
        (["--profile", "growth_sdd"], 'Did you mean "growth_sd"'),
        (["--profile", "growth_sd=3,nan"], "two or more numbers"),
        (["--profile", "natural_mortality=-1,0.2"], "two or more numbers"),
        (["--profile", "catchability=1,2"], "Values belong to one parameter"),
        (["--compare", "nsrkc"], "different names"),
        (["--compare", "nowhere"], "found nothing of that name"),
    ],
)
def test_bad_options_stop_the_command_before_any_refit(diagnose, tmp_path, options, message):
    status, printed = diagnose("nsrkc", "--jitter", 1, *options)

    assert status == 2
    assert message in printed and "Jitter" not in printed
    assert not (tmp_path / "results").exists()


def test_what_does_not_apply_says_why(diagnose, tmp_path):
    status, printed = diagnose("pigkc", "--retro", 3, "--mcmc", 100)
    assert status == 0 and printed.count("average of past catches") == 2

    status, printed = diagnose("pirkc", "--mcmc", 100, "--reweight")
    assert status == 0 and "not among this model's parameters" in printed and "no size compositions" in printed
    for name in ("pigkc", "pirkc"):
        assert "does not apply" in everything_shown(name).text


def test_two_mean_catches_do_not_give_away_the_confidential_year_between_them(tmp_path):
    path = catch_file(tmp_path, fleet("Pot", "retained", [10, 20, 30, "777*"]), years=[[2000, 2002]])
    others = [
        {"name": name, "changes": {"control_rule.reference_years": [years]}}
        for name, years in (("Shorter", [2000, 2001]), ("Longer", [2000, 2003]))
    ]

    ofl = fitted(path, alternatives=others).diagnostics.alternatives.frames["models"].set_index("model")["ofl"]

    assert ofl["Shorter"] == 15 and pd.isna(ofl["Longer"])
    shown = everything_shown(path, alternatives=others)
    assert "209" not in shown.text and not any(value in str(shown.outputs) for value in ("209.25", "777"))
    assert "confidential" in shown.table("comparison").to_csv()
