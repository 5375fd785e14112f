"""The set of named models: how it is listed, chosen among, bridged and kept secret."""

import json
from statistics import mean

import pandas as pd
import pytest
from chapters import crablib as in_a_process
from chapters import write_catch_stock, write_short_notebooks
from commands import crablib_command
from hypothesis import given, settings
from hypothesis import strategies as st

import crablib
from crablib._load.listed import count_factor, lead_model
from crablib._load.load import load_stock

CATCHES, BYCATCH = [10, 20, 60, 110], 2


def until(year):
    return {"control_rule.reference_years": [[2000, year]]}


def ofl(year, catches=CATCHES):
    return mean(catches[: year - 1999]) + BYCATCH


def stock(folder, name="toy", catches=CATCHES, last=2003, **params):
    return write_catch_stock(folder, name, catches, [[2000, last]], **{"model_name": "A"} | params)


def test_variants_and_other_files_make_one_set_in_the_units_of_the_first(tmp_path):
    stock(tmp_path, "other", last=2001, model_name="B", units={"weight": "kg"})
    path = stock(tmp_path, models=[{"target": "other.yaml"}], alternatives=[{"name": "C", "changes": until(2002)}])
    models = crablib.load(path).fit().models
    assert models.advice["ofl"].to_dict() == pytest.approx({"A": ofl(2003), "B": ofl(2001), "C": ofl(2002)})
    assert models["B"].ofl == pytest.approx(1000 * ofl(2001))
    assert models.only("B").tables.advice().frame["OFL (t)"].tolist() == pytest.approx([ofl(2001)])


def test_the_bridge_runs_from_last_year_through_its_steps_to_this_model(tmp_path):
    stock(tmp_path, "old", last=2000)
    listed = [
        {"name": "Variant", "changes": {"abc_buffer": 0.5}},
        {"target": "old", "last_year": True},
        {"name": "Step", "builds_on_previous": True, "changes": until(2001)},
    ]
    bridge = crablib.load(stock(tmp_path, models=listed)).fit().models.tables.bridge().frame
    assert bridge["Model"].tolist() == ["A (old)", "Step", "A", "Variant"]
    assert bridge["Step from"].tolist()[1:] == ["A (old)", "Step", "A"]
    assert bridge["OFL (t)"].tolist() == pytest.approx([12, 17, 52, 52])
    assert bridge["Change in OFL"].tolist()[1:] == ["+42%", "+206%", "0.0%"]


def test_the_plan_teams_pick_takes_over_the_summary(tmp_path):
    stock(tmp_path, "other", last=2001, model_name="B", abc_buffer=0.9, title="Another title")
    path = stock(tmp_path, models=[{"target": "other"}, {"name": "C", "changes": until(2002)}], recommended_model="C")
    assert crablib.fit(path)["ofl"] == pytest.approx(ofl(2002))
    picked = crablib.fit(path, ["accepted_model=B"])
    assert (picked["stock"], picked["title"], picked["model_name"]) == ("toy", "Toy", "B")
    assert (picked["ofl"], picked["abc"]) == pytest.approx((ofl(2001), 0.75 * ofl(2001)))


def test_a_setting_that_misses_the_model_that_gives_the_advice_is_pointed_out(tmp_path):
    stock(tmp_path, "other", last=2001, model_name="B")
    path = stock(tmp_path, models=[{"target": "other"}, {"name": "C", "changes": {"abc_buffer": 0.5}}])

    def missed(model, setting):
        warnings = crablib.fit(path, [f"accepted_model={model}", setting])["warnings"]
        return [warning.split('"')[1] for warning in warnings if "gives the advice" in warning]

    years = "control_rule.reference_years=[[2002, 2003]]"
    assert (missed("B", years), missed("C", "abc_buffer=0.1")) == (["control_rule.reference_years"], ["abc_buffer"])
    assert missed("A", years) == missed("C", years) == missed("B", "abc_buffer=0.1") == []


def test_a_state_rule_that_the_accepted_model_lacks_is_pointed_out(tmp_path):
    stock(tmp_path, "other", model_name="B")
    rule = {"indicator": "survey_biomass", "applied_to": "survey_biomass", "steps": [{"level": 1, "rate": 0.1}]}
    path = stock(tmp_path, models=[{"target": "other"}], state_rule=rule | {"inputs": {"survey_biomass": 50}})
    own, other = (crablib.fit(path, [f"accepted_model={name}"]) for name in "AB")
    assert (own["state_harvest"], other["state_harvest"]) == (pytest.approx(5), None)
    assert ["no State harvest is given" in " ".join(each["warnings"]) for each in (own, other)] == [False, True]


def test_the_records_follow_the_units_of_the_model_that_takes_over(tmp_path):
    stock(tmp_path, "other", model_name="B", units={"weight": "kg", "numbers": "crab"})
    path = stock(tmp_path, models=[{"target": "other"}], accepted_model="B")
    published = "assessment,assessment_year,year,mmb_t,legal_males_thousand_crab\nOld,2003,2001,5,7\n"
    (tmp_path / "data/toy/published.csv").write_text(published, encoding="utf-8")
    table = lead_model(load_stock(path)).stock.tables["published"]
    assert table[["mmb", "legal_males"]].to_numpy().tolist() == [[5000, 7000]]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("models:\n  - target: nowhere", "found nothing of that name"),
        ("models:\n  - {name: B, changes: {tier: 9}}", "at most 5"),
        ("models:\n  - {name: B, fit: absent.npz}", "found no such file"),
        ("models: [{name: B}]\naccepted_model: b", 'Did you mean "B"'),
        ("models: [{name: B}]\nexhibit_models: {mmb: [Z]}", "which is no model"),
        ("models: [{name: B}]\nexhibit_models: {mmbs: [B]}", 'Did you mean "mmb"'),
    ],
)
def test_an_unknown_model_exits_2_with_its_file_and_line_before_any_fit(tmp_path, lines, said):
    (path := tmp_path / "params" / "more.yaml").parent.mkdir()
    path.write_text(f"extends: {stock(tmp_path).name}\n{lines}\n")
    status, printed = crablib_command("chapter", path, "--out", tmp_path / "results")
    assert status == 2 and "more.yaml, line 3" in printed and said.lower() in " ".join(printed.lower().split())
    assert "fitting" not in printed and not (tmp_path / "results").exists()


def test_a_saved_fit_is_taken_as_it_is_until_its_data_change(tmp_path):
    pirkc = crablib.load("pirkc", alternatives=[])
    path = pirkc.save(tmp_path, "kept")
    assert crablib_command("fit", path, "--out", tmp_path).status == 0
    entry = {"target": str(path), "name": "Kept", "fit": str(tmp_path / "kept" / "fit.npz"), "last_year": True}
    models = pirkc.change(models=[entry]).fit().models
    assert models["Kept"].ofl == pytest.approx(pirkc.fit().ofl) and models["Kept"].converged

    entry["changes"] = {"peel.years": 3}
    with pytest.raises(crablib.InputError, match="have changed since"):
        _ = pirkc.change(models=[entry]).fit().models


def test_a_catch_that_one_model_marks_is_hidden_in_a_model_that_does_not(tmp_path):
    stock(tmp_path, "open", [10, 20, 60, 777], last=2002, model_name="B", fleet="Pots")
    path = stock(tmp_path, catches=[10, 20, 60, "777*"], last=2002, models=[{"target": "open"}])
    models = crablib.load(path).fit().models
    shown = [models.removals.to_csv(), models["B"].tables.catch()[0].csv(), models.only("B").plot.removals().to_json()]
    assert not any("777" in text for text in shown)


def test_an_ofl_that_would_give_a_catch_away_is_withheld_from_any_subset(tmp_path):
    path = stock(tmp_path, catches=[10, 20, 30, "777*"], last=2002, models=[{"name": "B", "changes": until(2003)}])
    models = crablib.load(path).fit().models
    for part in (models, models.only("B")):
        assert pd.isna(part.advice.loc["B", "ofl"]) and "211" not in part.tables.advice()[0].csv()
    assert "confidential" in models.tables.bridge()[0].csv() and "211" not in models.tables.bridge()[0].csv()


@pytest.fixture(scope="module")
def pirkc():
    return crablib.load("pirkc").fit().models


def looks(chart):
    """The colour and dash of each name, in the chart's layer of lines."""
    (line,) = [
        layer["encoding"]
        for layer in chart.to_dict(validate=False)["layer"]
        if "strokeDash" in layer.get("encoding", ())
    ]
    colour, dash = line["color"]["scale"], line["strokeDash"]["scale"]
    return dict(zip(colour["domain"], zip(colour["range"], map(tuple, dash["range"]), strict=True), strict=True))


@settings(max_examples=6)
@given(data=st.data())
def test_a_model_keeps_its_colour_and_line_in_any_subset_and_any_chart(pirkc, data):
    names = data.draw(st.lists(st.sampled_from(list(pirkc)), min_size=1, unique=True))
    whole, part = looks(pirkc.plot.mmb()), looks(pirkc.only(*names).plot.smoothed_survey().layer[1])
    assert part == {name: whole[name] for name in names} and len({whole[name] for name in pirkc}) == len(pirkc)


def test_the_params_file_chooses_an_exhibits_models():
    listed = [{"name": "B", "changes": {"natural_mortality": 0.3}}, {"name": "C", "changes": {}, "sensitivity": True}]
    models = crablib.load("pirkc", alternatives=listed, exhibit_models={"advice": ["B"]}).fit().models
    assert models.tables.advice().frame["Model"].tolist() == ["B"]
    assert {"B", "C"} <= looks(models.plot.mmb()).keys()
    assert "C" not in models.tables.reference_points().frame and "B" in models.tables.reference_points().frame


def test_the_total_heads_the_terms_and_models_go_by_their_names():
    runs = crablib.compare([crablib.load(name).fit() for name in ("pirkc", "pigkc-tier4")])
    terms = runs.tables.terms().frame.set_index("Term")
    assert terms.columns.tolist() == ["Random effects", "2020a"] and terms.index[0] == "Total"
    assert terms.iloc[0].tolist() == pytest.approx(terms.iloc[2:].astype(float).sum().tolist(), abs=1e-4)


def test_diagnostics_are_run_and_shown_for_each_model(tmp_path):
    path = crablib.load("pirkc", alternatives=[{"name": "B", "changes": {"peel.years": 1}}]).save(tmp_path, "two")
    status, printed = crablib_command("diagnose", path, "--all-models", "--retro", 1, "--workers", 1, "--out", tmp_path)
    assert status == 0 and "Model B. Retrospective" in printed
    models = crablib.open_section("mine", stock=path, out=tmp_path).models
    ends = [each.diagnostics.retrospective.frames["peels"]["year"].max() for each in models.values()]
    assert ends[0] == ends[1] + 1
    assert [table.caption[:8] for table in models.tables.retrospective()] == ["Model Ra", "Model B."]
    fits = models.only("Random effects").plot.retrospective_indices().data.query("full")
    own = models["Random effects"].index_fits.set_index("year")
    assert fits["value"].tolist() == pytest.approx(own["predicted"][fits["year"]].tolist())


def test_compared_models_reach_the_kernels_and_the_accepted_one_leads(tmp_path):
    stock(tmp_path, "other", last=2001, model_name="B")
    stock(tmp_path, models=[{"name": "C", "changes": until(2002)}], accepted_model="C")
    cell = 'import os; os.remove("params/other.yaml"); section.table(section.models.tables.advice())'
    write_short_notebooks(tmp_path, summary=cell)
    run = in_a_process(tmp_path, "chapter", "toy", "--compare", "other")
    assert run.returncode == 0, run.stderr
    advice = pd.read_csv(tmp_path / "results/toy/tables/advice.csv", index_col=0)["OFL (t)"]
    assert advice.to_dict() == {"C (accepted)": ofl(2002), "A (recommended)": ofl(2003), "B": ofl(2001)}
    assert json.loads((tmp_path / "results/toy/summary.json").read_text())["ofl"] == pytest.approx(ofl(2002))
    assert "--compare other" in (tmp_path / "results/toy/chapter.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("label", ["ones", "1000s", "millions"])
def test_a_model_whose_units_are_labels_is_counted_in_the_first_ones_crab(label):
    known = load_stock("nsrkc")  # in thousands of crab
    units = known.params.units.model_copy(update={"numbers": label, "convert": False})
    sizes = known.tables["sizes"]
    in_crab = known.with_params(units=units).with_tables(sizes=sizes.assign(weight=sizes["weight"] / 1000))
    assert (count_factor(in_crab, known), count_factor(known, in_crab)) == (0.001, 1000)
    assert count_factor(known.with_params(units=units), known) == 1
