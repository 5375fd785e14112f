"""The notebooks show their work, and those of the first release still say the same."""

import json
import re

import pytest
from readings import NOTEBOOKS, Reading, cells

import crablib

SECTIONS = ("summary", "data", "fits", "diagnostics", "reference_points", "abc", "projections")
FIRST_RELEASE = NOTEBOOKS.parent / "tests/formats/format-1-notebooks"


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")) + sorted(NOTEBOOKS.glob("methods/*.ipynb")), ids=str)
def test_a_notebook_uses_real_variables_and_public_names(path):
    every = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in every if cell["cell_type"] == "code")
    assert not re.search(r"section\.has|\[\[\w+\]\]|\._\w|section\.(figure|table)\(\"|\$\$", code)
    assert not any(cell.get("outputs") for cell in every)


@pytest.mark.parametrize(
    ("name", "changes", "method"),
    [
        ("wairkc", {}, "average_catch"),
        ("pigkc", {}, "average_catch"),
        ("pirkc", {"natural_mortality": 0.3, "control_rule.reference_years": [[1991, 1995]]}, "survey"),
        ("pibkc", {}, "survey"),
        ("pigkc-tier4", {}, "survey"),
        ("snow", {}, "survey"),
        ("nsrkc", {"control_rule.reference_years": [[1977, 1981]], "model.ofl.f_by_class": "class_m"}, "two_season"),
        ("nsrkc", {"model.ofl.method": "summer_legal"}, "summer_legal"),
        ("nsrkc-gmacs", {}, "seasonal_two_season"),
        ("smbkc", {"model.conventions.status_biomass": "after_fishing"}, "seasonal_tier_4"),
        ("smbkc", {"control_rule.beta": 0.6}, "seasonal_tier_4"),
        ("smbkc", {"tier": 3}, "seasonal_tier_3"),
        ("smbkc", {"tier": 2, "control_rule.b_msy": 2000, "control_rule.f_msy": 0.3}, "seasonal_tiers_1_and_2"),
        ("aigkc", {}, "areas"),
        ("aigkc", {"model.combine": "sum"}, "areas"),
    ],
)
def test_the_steps_in_view_reach_the_advice(name, changes, method):
    fit = crablib.load(name, changes).fit()
    reading = Reading(fit, ["reference_points", "abc"])  # their own assertions compare the two
    assert fit.method == method
    assert reading.text.count(fit.amount(fit.ofl)) >= 3 and fit.amount(fit.abc) in reading.text


@pytest.mark.parametrize(
    ("name", "method"), [("nsrkc", "two_season"), ("smbkc", "seasonal_tier_4"), ("pirkc", "survey")]
)
def test_changing_gamma_by_hand_changes_the_ofl_and_trips_the_check(name, method, capsys):
    fit = crablib.load(name).fit()
    code = ["".join(c["source"]) for c in cells(f"methods/{method}")[3:] if c["cell_type"] == "code"]
    names = {"section": crablib.Section(fit)}

    with pytest.raises(AssertionError, match="the advice follows the params file.*control_rule.gamma"):
        exec("\n".join(code).replace("gamma = rule.gamma", "gamma = 0.5"), names)

    assert names["ofl"] == pytest.approx(fit.stock.change({"control_rule.gamma": 0.5}).fit().ofl, rel=1e-5)


@pytest.mark.parametrize("name", ["pigkc", "pibkc", "nsrkc", "aigkc"])
def test_the_first_releases_notebooks_run_and_the_new_ones_lose_nothing(name):
    fit = crablib.load(name, alternatives=[]).fit()
    old, new = Reading(fit, SECTIONS, FIRST_RELEASE), Reading(fit, SECTIONS)

    assert f"overfishing limit (OFL) is {fit.amount(fit.ofl)}" in old.text and "not available" not in old.text
    lost = (old.names("table") - new.names("table")) | (old.names("figure") - new.names("figure"))
    assert lost <= ({"rebuilding"} if "above BMSY, so no rebuilding" in new.text else set())


def test_a_name_of_the_wrong_kind_or_a_misspelt_part_says_so(capsys):
    section = crablib.Section(crablib.load("pirkc").fit())
    section.table("index_fits")
    section.prose("introducton")
    said = capsys.readouterr().out.replace("\\", "")
    assert "which is a figure" in said and 'Did you mean "introduction"' in said


def test_a_rows_label_is_not_rounded():
    reading = Reading(crablib.load("nsrkc").fit(), ["methods/two_season"])
    assert ">108.5<" in reading.markup and "× 10" not in reading.text
