"""The everyday tasks, through public names alone, for every kind of model."""

import doctest
import inspect
from functools import cache

import altair as alt
import numpy as np
import pandas as pd
import pytest

import crablib

SIZED = ["nsrkc", "smbkc", "aigkc"]
FITTED = ["pirkc", *SIZED]
EVERY = ["wairkc", *FITTED]


@cache
def fitted(name):
    return crablib.load(name).fit()


def public(owner):
    return [name for name in dir(owner) if not name.startswith("_")]


@pytest.mark.parametrize("name", EVERY)
def test_each_scalar_of_the_summary_is_an_attribute(name):
    fit, summary = fitted(name), crablib.fit(name)
    scalars = {key: value for key, value in summary.items() if not isinstance(value, dict | list)}
    for key in scalars.keys() - {"format", "stock", "terms", "mmb", "mmb_sd", "areas"}:
        assert getattr(fit, key) == scalars[key], key
    assert fit.summary() == summary and type(fit.ofl) is float
    assert fit.amount(fit.ofl) in fit._repr_html_() and len(repr(fit)) < 3000 and len(repr(fit.stock)) < 3000


@pytest.mark.parametrize("name", FITTED)
def test_frames_agree_with_each_other(name):
    fit = fitted(name)
    mmb, correlation = fit.mmb, fit.correlation
    assert mmb.index.dtype.kind == "i" and mmb["value"].rename(str).to_dict() == fit.summary()["mmb"]
    assert (mmb["lower"] < mmb["value"]).all() and (mmb["value"] < mmb["upper"]).all()
    assert fit.terms["value"].sum() == pytest.approx(fit.objective)
    assert list(correlation.index) == list(correlation.columns) == list(fit.parameters["sd"].dropna().index)
    assert np.diag(correlation) == pytest.approx(1) and np.linalg.eigvalsh(correlation).min() > -1e-9

    mmb["value"] = 0
    assert fit.mmb["value"].min() > 0, "a frame is a copy"


def test_numbers_times_weights_give_the_biomass():
    fit = fitted("nsrkc")
    crab = fit.numbers.groupby(["year", "size"]).sum().unstack()
    sizes = fit.stock.sizes.set_index("size_mm")
    kilograms = sizes["weight_lb"] * 0.45359237 * (sizes.index > 93.5)
    assert (crab @ kilograms).to_numpy() == pytest.approx(fit.mmb["value"].to_numpy())  # thousands x kg = t


@pytest.mark.parametrize("name", SIZED)
def test_numbers_have_named_axes(name):
    assert fitted(name).numbers.index.names[:5] == ["year", "sex", "maturity", "shell", "size"]


@pytest.mark.parametrize("name", EVERY)
def test_every_name_gives_something_or_says_why_not(name):
    fit = fitted(name)
    calls = [getattr(owner, each) for owner in (fit.plot, fit.tables) for each in public(owner)]
    calls += [
        lambda each=each, owner=owner: getattr(owner, each) for owner in (fit, fit.stock) for each in public(owner)
    ]
    for call in calls:
        try:
            call()
        except crablib.NotApplicable as reason:
            assert str(reason).endswith(".") and len(str(reason).split()) > 3


@pytest.mark.parametrize("name", FITTED)
def test_a_chart_of_one_series_takes_a_layer_on_its_own_data(name):
    fit = fitted(name)
    fit = fit.area(fit.areas[0]) if fit.areas else fit
    rows = fit.index_fits
    series = rows["series"].iloc[0]

    chart = fit.plot.index_fits(series=series) + alt.Chart().mark_rule().encode(y="mean(observed):Q")

    assert chart.data["observed"].tolist() == rows["observed"][rows["series"] == series].tolist()
    assert chart.properties(title="Mine").configure_axis(grid=False).to_dict()["title"] == "Mine"
    with pytest.raises(crablib.InputError, match="Did you mean"):
        fit.plot.index_fits(series=series + "x")


def test_a_chart_is_in_the_stocks_own_unit():
    fit = crablib.load("pirkc", {"units.weight": "million_lb"}).fit()
    assert fit.plot.mmb().data["value"].iloc[0] == fit.mmb["value"].iloc[0]


@pytest.mark.parametrize(("name", "table"), [("wairkc", "catch"), ("pirkc", "survey"), ("nsrkc", "survey")])
def test_an_edit_in_memory_gives_what_the_edited_file_gives(name, table, tmp_path):
    stock = crablib.load(name)
    frame = stock.table(table)
    amount = next(column for column in frame if column.startswith(("catch_", "biomass_", "abundance_")))
    frame[amount] *= 1.1
    path = stock.save(tmp_path, "edited")
    frame.to_csv(tmp_path / "data/edited" / f"{table}.csv", index=False)

    in_memory = stock.change(**{table: frame}).fit()

    assert in_memory.ofl == pytest.approx(crablib.fit(path)["ofl"], rel=1e-9)
    assert in_memory.ofl > fitted(name).ofl and in_memory.stock.changes == [f"the {table} table was changed in memory"]


@pytest.mark.parametrize("name", ["pirkc", "nsrkc"])
def test_runs_set_fits_side_by_side(name):
    runs = crablib.compare({m: crablib.load(name, natural_mortality=m).fit() for m in (0.18, 0.23)})
    assert runs.advice["f_msy"].to_dict() == {0.18: 0.18, 0.23: 0.23}
    pd.testing.assert_frame_equal(runs.mmb.loc[0.18], fitted(name).mmb)
    assert runs.terms.groupby("run")["value"].sum().to_numpy() == pytest.approx(runs.advice["objective"].to_numpy())
    assert set(runs.plot.mmb().data["series"]) == {"0.18", "0.23"}
    for chart in ("index_fits", "index_residuals", "control_rule"):
        assert getattr(runs.plot, chart)().to_dict()


def test_runs_of_any_kinds_and_units_are_in_those_of_the_first():
    pounds = crablib.load("pirkc", {"units.weight": "lb"}).fit()
    runs = crablib.compare({"t": fitted("pirkc"), "lb": pounds, "catch": fitted("wairkc"), "sizes": fitted("smbkc")})
    assert runs.advice.loc["lb", "ofl"] == pytest.approx(runs.advice.loc["t", "ofl"], rel=1e-5)
    assert runs.mmb.loc["lb", "value"].to_numpy() == pytest.approx(runs.mmb.loc["t", "value"].to_numpy(), rel=1e-5)
    with pytest.raises(crablib.InputError, match="not a set of fits"):
        crablib.compare({"unfitted": crablib.load("pirkc")})


@pytest.mark.parametrize("name", FITTED)
def test_a_peel_is_an_assessment_and_rho_is_its_error(name):
    fit = fitted(name)
    retro = fit.retrospective(peels=1, workers=1)
    last = retro[1].mmb.index[-1]

    assert retro[1].year == fit.year - 1 and retro[1].stock.setting("peel.years") == 1
    assert retro.mohns_rho == pytest.approx(retro.mmb.loc[(1, last), "value"] / fit.mmb.loc[last, "value"] - 1)


@pytest.mark.parametrize("name", FITTED)
def test_a_profile_holds_its_quantity(name):
    profile = fitted(name).profile("natural_mortality", [0.17, 0.23], workers=1)
    assert profile.advice["natural_mortality"].tolist() == pytest.approx([0.17, 0.23])
    assert profile.terms.index.names == ["run", "term"] and profile.advice["converged"].all()


def test_the_rule_takes_numbers_and_arrays():
    rule = fitted("nsrkc").rule
    assert rule.f_ofl(status=0.6) == pytest.approx(0.18 * 0.5 / 0.9)
    assert rule.f_ofl(np.array([0.25, 1, 2])).tolist() == [0, 0.18, 0.18]


@pytest.mark.parametrize("name", SIZED)
def test_a_projection_takes_the_catch_asked_for_or_reports_what_it_cannot(name):
    fit = fitted(name)
    asked = {fit.year: 0.8 * fit.ofl, fit.year + 2: 0.5 * fit.ofl}

    future = fit.project(catch=asked, paths=20)
    greedy = fit.project(2, catch=100 * fit.b_msy, paths=20)

    assert future.catch["value"].to_numpy() == pytest.approx(fit.ofl * np.array([0.8, 0.8, 0.5]))
    assert future.mmb.index.tolist() == [fit.year, fit.year + 1, fit.year + 2] and not future.warnings
    assert greedy.shortfall["chance"].tolist() == [1, 1] and "cannot be taken" in greedy.warnings[0]
    assert future.plot().to_dict() and "20 paths" in repr(future)


def test_ways_of_fishing_that_are_the_same_give_the_same_paths():
    fit = fitted("smbkc")

    def mmb(**way):
        return fit.project(3, paths=20, **way).mmb.to_numpy()

    assert mmb(rule=lambda status: 0.1 if status > 0 else 0) == pytest.approx(mmb(f=0.1))
    assert mmb(rule=fit.rule.f_ofl)[:, 0] == pytest.approx(mmb()[:, 0], rel=1e-5)  # two root searches


def test_without_bycatch_and_without_a_directed_rate_nothing_dies():
    fit = fitted("smbkc")
    fished, unfished = (fit.project(2, f=0, bycatch=bycatch, paths=20) for bycatch in (True, False))

    assert (fished.catch["lower"] > 0).all() and (unfished.catch == 0).all(axis=None)
    assert (unfished.mmb["value"] > fished.mmb["value"]).all()


def test_the_states_rule_lands_its_harvest_as_far_as_the_abc_allows():
    fit = fitted("nsrkc")
    small = fit.stock.change(state_rule={"steps": [{"level": 0, "rate": 0.01}]}).evaluate(fit)

    assert fit.state_harvest > fit.abc
    assert fit.project(1, rule="state", paths=20).catch["value"].item() == pytest.approx(fit.abc, rel=1e-3)
    landed = small.project(1, rule="state", paths=20).retained["value"].item()
    assert landed == pytest.approx(0.01 * fit.state_rule.indicator, rel=1e-3)


@pytest.mark.parametrize(
    "way",
    [
        *({"catch": -1}, {"catch": {1990: 5}}, {"catch": 1, "f": 1}, {"years": 0}, {"seed": "a"}),
        *({"rule": lambda status: -1}, {"rule": "federal"}, {"catch": 1, "bycatch": False}),
    ],
)
def test_a_bad_projection_is_refused(way):
    with pytest.raises(crablib.InputError):
        fitted("nsrkc").project(**{"years": 2, "paths": 10} | way)


@pytest.mark.parametrize(
    "task",
    [
        lambda fit: fit.mmb,
        lambda fit: fit.numbers,
        lambda fit: fit.plot.index_fits(),
        lambda fit: fit.project(5),
        lambda fit: fit.retrospective(2),
        lambda fit: fit.profile("natural_mortality"),
        lambda fit: fit.rule.f_ofl(0.5),
        lambda fit: fit.explore("natural_mortality"),
    ],
)
def test_what_tier_5_lacks_says_so(task):
    with pytest.raises(crablib.NotApplicable):
        task(fitted("wairkc"))


@pytest.mark.parametrize(
    ("name", "key", "ends", "value"),
    [
        ("wairkc", "abc_buffer", (0.1, 0.9), 0.5),
        ("pirkc", "log_process_sd", (-3, 0), -2.0),
        ("nsrkc", "model.fleets.Summer commercial.handling_mortality", (0, 1), 0.5),
        ("nsrkc", "model.indices.ADF&G trawl.catchability", (0.5, 1), 0.8),
        ("smbkc", "control_rule.gamma", (0.5, 1.5), 0.7),
        ("aigkc", "control_rule.spr_target", (0.3, 0.5), 0.4),
    ],
)
def test_sliders_hand_back_the_assessment_at_which_they_stand(name, key, ends, value):
    fit = fitted(name)
    explorer = fit.explore({key: ends})
    assert explorer.current is fit

    explorer.sliders[key].value = value
    explored = explorer.current

    assert list(explorer.changes.values()) == [value]
    assert explored.abc == pytest.approx(fit.stock.change(explorer.changes).fit().abc, rel=1e-4)
    assert explored.abc != pytest.approx(fit.abc, rel=1e-3) and explored.ofl_sd


@pytest.mark.parametrize(
    ("ranges", "expected"),
    [({"natural_mortalty": (0.1, 0.2)}, "Did you mean"), ({"abc_buffer": (0, 2)}, "below 1"), ({"tier": 4}, "lowest")],
)
def test_a_bad_slider_is_refused_before_any_fit(ranges, expected):
    with pytest.raises(crablib.InputError, match=expected):
        fitted("pirkc").explore(ranges)


def test_diagnose_gives_an_assessment_with_findings_and_leaves_the_first_alone():
    fit = fitted("pirkc")
    checked = fit.diagnose(retro=2, workers=1)
    assert f"{fit.retrospective(2, workers=1).mohns_rho:.3f}".lstrip("-") in checked.diagnostics.retrospective.verdict
    assert checked.plot.retrospective().to_dict() and fit.diagnostics.retrospective.pending


@pytest.mark.parametrize("name", [name for name in crablib.__all__ if not name.startswith("_")])
def test_every_public_name_has_help_whose_examples_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    owner = getattr(crablib, name)
    members = [getattr(owner, each) for each in public(owner)] if inspect.isclass(owner) else []
    for each in [owner, *(member for member in members if isinstance(member, property) or inspect.isfunction(member))]:
        assert each.__doc__, each
        if name not in ("dynamics", "prepare", "curve", "likelihood"):  # theirs are run beside their own tests
            names = {"crablib": crablib, "pd": pd, "alt": alt, "np": np}
            test = doctest.DocTestParser().get_doctest(each.__doc__, names, name, None, 0)
            assert doctest.DocTestRunner().run(test).failed == 0
