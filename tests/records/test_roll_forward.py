"""Rolling a stock forward keeps this year's assessment, records its advice, and changes all files or none."""

import json
import shutil
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
import yaml
from chapters import contents, read, write
from commands import crablib_command

import crablib

ROOT = Path(__file__).resolve().parents[2]
PARAMS = """\
# Foggy Bank. Keep this comment.
title: Foggy Bank
model_name: "24.10"
assessment_year: 2024   # and this one
data: bank
tier: 4
natural_mortality: 0.18
abc_buffer: 0.25
model: {kind: survey, survey_to_fishery: 0.25, fishery_to_mating: 0.375}

# Other models.
alternatives:
  - {name: Higher M, changes: {natural_mortality: 0.23}}
"""
REPLIES = """\
comments:
  # From the spring.
  - body: Example panel
    meeting: 2024-05
    text: Plot the catch.
    reply: |
      Done - see the figure.

    state: answered
  # Still to do.
  - {body: Example panel, meeting: 2024-05, text: Survey the bank.}
  - body: Example board
    meeting: 2024-06
    text: Explain M.
    state: answered
    reply: |
      It is assumed.
"""


def append(path, text):
    write(path, read(path) + text)


def files(folder):
    return {name: content for name, content in contents(folder).items() if not name.endswith(".lock")}


def add_season(folder, year):
    append(folder / "data/bank/survey.csv", f"Pots,{year + 1},1000,0.2\n")
    append(folder / "data/bank/catch.csv", f"{year},Pot,retained,40\n")


@pytest.fixture
def work(tmp_path, monkeypatch):
    """A survey stock whose advice is for 2024/25."""
    surveys = "".join(f"Pots,{2020 + i},{t},0.1\n" for i, t in enumerate((820, 1130, 1480, 1300, 900)))
    write(tmp_path / "params/bank.yaml", PARAMS)
    write(tmp_path / "data/bank/survey.csv", f"series,year,biomass_t,cv\n{surveys}")
    catches = "".join(f"{year},Pot,retained,50\n" for year in range(2020, 2024))
    write(tmp_path / "data/bank/catch.csv", f"year,fleet,type,catch_t\n{catches}")
    write(tmp_path / "data/bank/prose/replies.yaml", REPLIES)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_advice_and_the_fit_are_kept_and_the_year_advances(work):
    before, fit = files(work), crablib.load("bank").fit()
    rolled = crablib.roll_forward("bank")

    assert (rolled.kept, rolled.year) == (work / "params/bank-2024.yaml", 2025)
    assert crablib.load(rolled.kept).fit().ofl == fit.ofl
    assert all(files(work)[name.replace("/bank/", "/bank-2024/")] == before[name] for name in before if "data/" in name)
    stock = crablib.load("bank")
    row = stock.adopted.set_index("year").loc[2024]
    assert row[["ofl_t", "abc_t", "b_msy_t"]].tolist() == pytest.approx([fit.ofl, fit.abc, fit.b_msy], rel=0.005)
    assert (row["tier"], row["abc_buffer"], row["natural_mortality"]) == (fit.tier, 0.25, 0.18)
    assert stock.published["mmb_t"].tolist() == pytest.approx(fit.mmb["value"].tolist(), rel=1e-5)
    assert stock.comments["text"].tolist() == ["Survey the bank."]
    assert "# Still to do." in read(work / "data/bank/prose/replies.yaml")
    lines = read(work / "params/bank.yaml").splitlines()
    assert [line for line in PARAMS.replace("2024 ", "2025 ").splitlines() if line not in lines] == []
    assert lines[-3:] == PARAMS.splitlines()[-3:]


def test_a_second_run_is_refused_and_a_second_year_is_not(work):
    assert crablib_command("roll-forward", "bank").status == 0
    once = files(work)
    ended = crablib_command("roll-forward", "bank")
    assert ended.status == 2 and "rolled forward already" in ended.printed and files(work) == once
    write(work / "data/bank/survey.csv", read(work / "data/bank/survey.csv").replace("820", "830"))
    assert "rolled forward already" in crablib_command("roll-forward", "bank").printed  # a revision is no new season

    add_season(work, 2024)
    assert "added 2024" in " ".join(crablib.load("bank").fit().tables.data_changes().frame["Change"])
    crablib.roll_forward("bank")
    stock = crablib.load("bank")
    assert [model["target"] for model in stock.setting("models")] == ["bank-2025.yaml"]
    assert stock.adopted.dropna(subset="ofl_t")["year"].tolist() == [2024, 2025]
    assert stock.published["assessment_year"].unique().tolist() == [2024, 2025]


def test_a_record_keeps_its_units_notation_and_every_cell(work):
    record = "Foggy Bank\nyear;ofl_million_lb;ofl_t;total_catch_t;note\n2023;0,40;181,0;Conf;ask\n"
    (work / "data/bank/adopted.csv").write_bytes(record.replace("\n", "\r\n").encode())
    ofl = crablib.load("bank").fit().ofl
    crablib.roll_forward("bank")
    lines = (work / "data/bank/adopted.csv").read_bytes().decode().split("\r\n")
    assert all(new.startswith(old) for old, new in zip(record.splitlines(), lines, strict=False))
    year, pounds, tonnes = lines[3].replace(",", ".").split(";")[:3]
    assert (year, "." in lines[3]) == ("2024", False)
    assert [float(pounds) * 453.59237, float(tonnes)] == pytest.approx([ofl, ofl], rel=0.005)


def test_what_was_adopted_is_never_replaced_by_what_was_computed(work):
    write(work / "data/bank/adopted.csv", "year,ofl_t,abc_t\n2024,150,100\n")
    crablib.roll_forward("bank")
    assert crablib.load("bank").adopted.set_index("year").loc[2024].dropna().to_dict() == {"ofl_t": 150, "abc_t": 100}


def test_a_stand_in_enters_no_advice_and_tier_5_enters_each_year(work):
    append(work / "params/bank.yaml", "stand_in: A trial.\n")
    assert "stand-in" in crablib.roll_forward("bank").to_do[0]
    assert crablib.load("bank").adopted.empty
    write(work / "params/five.yaml", "{title: Five, data: five, tier: 5, abc_buffer: 0.1, advice_years: 2,\n")
    append(work / "params/five.yaml", " model: {kind: average_catch}}\n")
    write(work / "data/five/catch.csv", read(work / "data/bank/catch.csv"))
    crablib.roll_forward("five")
    adopted = crablib.load("five").adopted
    assert adopted[["year", "ofl_t", "abc_t"]].to_numpy().tolist() == [[2024, 50, 45], [2025, 50, 45]]


def test_the_copy_of_a_file_that_extends_another_does_not_follow_it(work):
    write(work / "params/child.yaml", "extends: bank\nabc_buffer: 0.5\n")
    kept = crablib.roll_forward("child").kept
    write(work / "params/bank.yaml", PARAMS.replace("0.18", "0.3"))
    assert (crablib.load(kept).setting("natural_mortality"), crablib.load(kept).setting("abc_buffer")) == (0.18, 0.5)
    assert [crablib.load(name).setting("assessment_year") for name in ("child", "bank")] == [2025, 2024]


@pytest.mark.parametrize("failing", [0, 2, 7])
def test_a_failure_part_way_changes_nothing(work, failing):
    before, rename, moves = files(work), Path.rename, []

    def unreliable(source, target):
        moves.extend([source] if work in source.parents else [])
        if len(moves) == failing + 1 and work in source.parents:
            raise OSError("the disk is full")
        return rename(source, target)

    with mock.patch.object(Path, "rename", unreliable):
        assert crablib_command("roll-forward", "bank").status == 1
    assert files(work) == before
    assert crablib_command("roll-forward", "bank").status == 0


def take_the_name(work):
    write(work / "data/bank-2024/notes.txt", "Mine.")


def add_data_first(work):
    assert crablib_command("fit", "bank").status == 0
    add_season(work, 2024)


def recommend_another(work):
    append(work / "params/bank.yaml", "recommended_model: Higher M\n")


def use_a_workbook(work):
    pd.DataFrame({"year": [2023], "ofl_t": [100]}).to_excel(work / "data/bank/adopted.xlsx", index=False)


@pytest.mark.parametrize(
    ("prepare", "target", "message"),
    [
        (take_the_name, "bank", "exists already"),
        (add_data_first, "bank", "before adding a season"),
        (recommend_another, "bank", "Higher M"),
        (use_a_workbook, "bank", "workbook"),
        (take_the_name, "wairkc", "crablib init"),
    ],
)
def test_refusals_say_why_and_change_nothing(work, prepare, target, message):
    prepare(work)
    before, ended = files(work), crablib_command("roll-forward", target)
    assert (ended.status, message in ended.printed, files(work) == before) == (2, True, True), ended.printed


@pytest.mark.parametrize("name", ["smbkc", "aigkc"])
def test_a_seasonal_models_last_year_advances_in_every_area(work, name):
    shutil.copytree(ROOT / "data" / name, work / "data" / name)
    shutil.copy(ROOT / "params" / f"{name}.yaml", work / "params")
    before = yaml.safe_load(read(work / "params" / f"{name}.yaml"))["model"]
    crablib.roll_forward(name)
    after = yaml.safe_load(read(work / "params" / f"{name}.yaml"))["model"]
    for model in [area["model"] for area in before["areas"].values()] if "areas" in before else [before]:
        model["years"][1] += 1
    assert after == before
    assert json.loads(read(next((work / "data").glob(f"{name}-*/summary.json"))))["converged"]
