"""The everyday tasks and the notebooks' worked steps, on GMACS folders as they are."""

import pytest
from gmacs.reference import reference_folder
from readings import Reading

import crablib


def test_the_everyday_tasks(tmp_path):
    stock = crablib.load(reference_folder("smbkc"))
    base, survey = stock.fit(), stock.survey
    amount = next(column for column in survey if column.startswith(("biomass", "abundance")))
    survey.loc[survey["year"] == survey["year"].max(), amount] *= 2

    changed = stock.change(survey=survey)
    runs = crablib.compare({"Base": base, "Doubled": changed.fit(near=base)})

    assert runs.advice.loc["Doubled", "ofl"] > base.ofl and runs.plot.mmb().to_dict()
    assert runs["Doubled"].index_fits["observed"].sum() > base.index_fits["observed"].sum()
    saved = crablib.load(changed.save(tmp_path, "doubled")).evaluate(runs["Doubled"].parameters["estimate"])
    assert saved.ofl == pytest.approx(runs["Doubled"].ofl, rel=1e-9)
    assert base.retrospective(1, workers=1)[1].year == base.year - 1
    assert base.project(2, catch=base.ofl, paths=10).catch["value"].tolist() == pytest.approx([base.ofl] * 2)
    explorer = base.explore({"control_rule.gamma": (0.5, 1.5)})
    explorer.sliders["control_rule.gamma"].value = 0.5
    assert explorer.current.f_msy < base.f_msy


@pytest.mark.parametrize("name", ["bbrkc", "snow"], ids=["two sexes", "terminal molt"])
def test_the_worked_steps_land_on_the_fitted_numbers_and_the_ofl(name):
    folder = reference_folder(name)
    fit = crablib.load(folder).evaluate(folder / "gmacs.par")
    reading = Reading(fit, ["methods/seasonal_model", f"methods/{fit.method}"])  # their own assertions compare
    assert fit.amount(fit.ofl) in reading.text
