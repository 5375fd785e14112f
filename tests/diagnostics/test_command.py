"""`crablib diagnose`, what it leaves on disk, and what the chapter makes of that."""

import pandas as pd
import pytest
import yaml
from readings import Reading
from survey.made_up import catch_stock, fleet, survey_stock

from crablib._assess.result import assess
from crablib._interface.stock import as_assessment
from crablib._load.load import load_stock, with_changes
from crablib._report.report import Report
from crablib._report.verdicts import verdict
from crablib.diagnostics import jitter, mcmc, stored
from crablib.diagnostics.finding import Finding
from crablib.diagnostics.quick import quick

BIOMASS = [900, 1200, 1500, 1100, 700, 500, 650, 1000, 1400, 1900, 1500, 1200, 800, 900]


def everything_shown(base, results):
    """What the sections on diagnostics and projections show."""
    return Reading(as_assessment(Report(base, results)), ["diagnostics", "projections"])


def test_every_analysis_of_norton_sound_reaches_the_chapter(diagnose, norton, tmp_path):
    options = "--retro 1 --jitter 2 --profile natural_mortality=0.18,0.2 --reweight --missing-survey --self-test 2"

    status, printed = diagnose("nsrkc", *options.split(), "--compare", "pirkc")

    assert status == 0, printed
    folder = tmp_path / "results" / "nsrkc"
    peels = pd.read_csv(folder / "retrospective.csv")
    assert list(peels) == ["peel", "year", "mmb"]
    assert peels.groupby("peel")["year"].max().tolist() == [2025, 2024]
    assert peels.query("peel == 0")["mmb"].tolist() == pytest.approx(norton.tables["mmb"]["value"].tolist())
    full, peeled = peels.query("year == 2024")["mmb"]
    assert f"is {abs(peeled / full - 1):.3f}, over 1 peel ending in 2024" in printed.replace("−", "")
    shown = everything_shown(norton, folder)
    wanted = {"retrospective", "jitter", "profiles", "reweighting", "missing_survey", "comparison", "self_test"}
    assert wanted <= shown.names("figure") | shown.names("table")
    assert all(name in shown.text for name in ("Base", "2024 CPUE at 1.31", "Published"))
    assert "crablib diagnose nsrkc --mcmc" in shown.text


def test_mcmc_of_two_well_known_parameters_agrees_with_the_hessian(norton, study_of, tmp_path, monkeypatch):
    monkeypatch.setattr(mcmc, "WARM_UP", (20, 30))
    monkeypatch.setattr(mcmc, "FEWEST_EFFECTIVE", 100)
    monkeypatch.setattr(mcmc, "MOST_R_HAT", 1.05)
    free = ("log_mean_recruits", "large_crab_m_factor")
    fixed = {
        name: value for name, value in zip(norton.fit.names, norton.fit.estimates, strict=True) if name not in free
    }
    base = assess(norton.stock.with_params(fixed=fixed), near=norton)

    findings = mcmc.mcmc(study_of(base), 100)

    ofl = findings["mcmc"].tables["draws"]["ofl"]
    # Three standard errors, for 150 effective draws.
    assert ofl.mean() == pytest.approx(base.advice.ofl, abs=0.25 * base.advice.ofl_sd)
    assert ofl.std() == pytest.approx(base.advice.ofl_sd, rel=0.18)
    stored.publish(base, findings, tmp_path)
    shown = everything_shown(base, tmp_path / "nsrkc")
    assert "From 400 draws in 4 chains" in shown.text and "MCMC draws" in shown.text
    assert {"mcmc", "distributions"} <= shown.names("figure")


def test_results_are_shown_only_while_data_and_settings_match(diagnose, tmp_path):
    stock = survey_stock(tmp_path, BIOMASS)
    folder = tmp_path / "results" / stock.name

    def said(stock):
        return verdict("retrospective", Report(assess(stock), folder))

    assert said(stock) == f"{stored.NOT_RUN} To run it: crablib diagnose path/to/made-up.yaml --retro 10"
    assert diagnose(stock.origin)[0] == 0
    assert "over 10 peels" in said(stock) == said(with_changes(stock, {"abc_buffer": 0.4, "title": "Other"}))
    for changes in ({"natural_mortality": 0.2}, {"control_rule.gamma": 0.5}):
        assert said(with_changes(stock, changes)).startswith(stored.OUT_OF_DATE)
    revised = survey_stock(tmp_path, [901, *BIOMASS[1:]])
    assert said(revised).startswith(stored.OUT_OF_DATE)
    assert "retrospective" not in everything_shown(assess(revised), folder).names("figure")

    diagnose(stock.origin, "--jitter", 1)
    assert not (folder / "retrospective.csv").exists()
    assert (folder / "superseded" / "retrospective.csv").exists()
    (folder / "diagnostics" / "jitter.json").write_text("[1", encoding="utf-8")
    assert verdict("jitter", Report(assess(revised), folder)).startswith(stored.UNREADABLE)


def test_a_comparison_goes_out_of_date_with_the_other_stock(diagnose, tmp_path):
    base = assess(survey_stock(tmp_path / "a", BIOMASS))
    survey_stock(tmp_path / "b", [2 * value for value in BIOMASS], params={"units": {"weight": "kg"}})
    other = (tmp_path / "b" / "made-up.yaml").rename(tmp_path / "b" / "double.yaml")
    diagnose(base.stock.origin, "--compare", other)
    folder = tmp_path / "results" / base.stock.name

    own, doubled = stored.read(base, "comparison", folder).tables["models"]["ofl"]
    assert doubled == pytest.approx(2 * own, rel=1e-5)
    survey_stock(tmp_path / "b", BIOMASS)
    assert stored.read(base, "comparison", folder).absent == stored.OUT_OF_DATE


def test_a_failed_fit_is_counted_and_shown_and_tried_again(diagnose, tmp_path, monkeypatch):
    stock, scattered, calls = survey_stock(tmp_path, [5, *BIOMASS]), jitter.scattered, []

    def sometimes(*arguments):
        calls.append(1)
        return 1 / 0 if len(calls) == 2 else scattered(*arguments)

    monkeypatch.setattr(jitter, "scattered", sometimes)
    status, printed = diagnose(stock.origin, "--jitter", 3)

    assert status == 1
    said = verdict("jitter", Report(assess(stock), tmp_path / "results" / stock.name))
    assert "Of 3 starts, 2 reached" in said and "1 run failed. start 2: ZeroDivisionError" in said and said in printed
    status, printed = diagnose(stock.origin, "--jitter", 3)
    assert (status, len(calls)) == (0, 4)
    assert "2 kept from an earlier run" in printed


def test_a_better_optimum_is_written_as_a_file_of_starts(norton, tmp_path):
    stored.publish(norton, {"jitter": Finding(facts={"better_starts": {"growth_sd": 3.25}})}, tmp_path)
    path = tmp_path / "nsrkc" / stored.BETTER_FIT_FILE

    assert yaml.safe_load(path.read_text(encoding="utf-8"))["format"] == 1
    assert load_stock("nsrkc", [f"starts={path}"]).params.starts == {"growth_sd": 3.25}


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
def test_bad_options_stop_the_command_before_any_refit(diagnose, norton, tmp_path, options, message):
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
        assert "does not apply" in everything_shown(assess(load_stock(name)), None).text


def test_two_mean_catches_do_not_give_away_the_confidential_year_between_them(tmp_path):
    stock = catch_stock(tmp_path, fleet("Pot", "retained", [10, 20, 30, "777*"]), years=[[2000, 2002]])
    others = [
        {"name": name, "changes": {"control_rule.reference_years": [years]}}
        for name, years in (("Shorter", [2000, 2001]), ("Longer", [2000, 2003]))
    ]
    base = assess(with_changes(stock, {"alternatives": others}))

    ofl = quick(base, "alternatives").tables["models"].set_index("model")["ofl"]

    assert ofl["Shorter"] == 15 and pd.isna(ofl["Longer"])
    shown = everything_shown(base, None)
    assert "209" not in shown.text and not any(value in str(shown.outputs) for value in ("209.25", "777"))
    assert "confidential" in shown.table("alternatives").to_csv()
