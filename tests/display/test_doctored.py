"""What the notebooks show of results that have been tampered with, as no input could do it."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from readings import SECTIONS, Reading, bundled, unfitted

import crablib
from crablib._interface.stock import as_assessment
from crablib._publish.export import _title_block
from crablib._publish.options import DRAFT
from crablib._report.report import Report


def shown(result, names=SECTIONS):
    return Reading(as_assessment(Report(result)), names)


AMOUNTS = ["weight", "number", "effort", "observed", "predicted", "rate", "retained", "dead_discards"]


def with_other_secrets(assessment, parameters=None):
    """The same fit, with every amount in a confidential row changed, and the parameters that match a pattern."""

    def changed(table):
        if "confidential" not in table:
            return table
        return table.assign(
            **{c: table[c].mask(table["confidential"], 1e3 * table[c] + 7) for c in AMOUNTS if c in table}
        )

    other = replace(assessment, stock=assessment.stock.with_tables(catch=changed(assessment.stock.tables["catch"])))
    other.tables.update({name: changed(table) for name, table in assessment.tables.items()})
    if parameters:
        table = other.tables["parameters"]
        chosen = table["name"].str.match(parameters)
        assert chosen.any()
        other.tables["parameters"] = table.assign(estimate=table["estimate"] + chosen)
    return other


def test_norton_sounds_two_winter_catches():
    reading = bundled("nsrkc")
    assert shown(with_other_secrets(reading.fit._result)).outputs == reading.outputs
    catches = reading.table("catch_data")
    assert catches.loc["2006"].tolist().count("confidential") == 1
    assert reading.table("removals").loc["2006"].tolist() == ["confidential"] * 3


def test_a_fitted_catch_its_f_and_the_parameters_behind_that():
    assessment = unfitted("smbkc")._result
    reading = shown(assessment)
    other = with_other_secrets(assessment, r"(f_deviation|log_mean_f)\[Directed pot")
    assert shown(other).outputs == reading.outputs
    for figure in ("catch_fits", "fishing_mortality"):
        assert reading.chart_data(figure).query("confidential == 1")["year"].tolist() == [1980]
    assert 1980 not in reading.chart_data("control_rule")["year"].tolist()


def test_a_fit_that_did_not_converge_says_so_beside_each_ofl():
    assessment = bundled("pibkc").fit._result
    failed = replace(assessment, fit=replace(assessment.fit, converged=False, message="It ran out of steps."))
    warning = r"[^.]*(\.\d[^.]*)*\. The fit did not converge, so this OFL should not be used\. It ran out of steps\."
    text = shown(failed).text
    for sentence in ("gives an acceptable biological catch", "and the OFL for 2019/20 is", "With an OFL of"):
        assert re.search(re.escape(sentence) + warning, text)
    assert "did not converge" not in bundled("pibkc").text


def test_long_series_stay_small():
    """As many compositions as Tanner crab has: 13 series of 41 years and two sexes in 32 size classes."""
    assessment = replace(bundled("nsrkc").fit._result)
    axes = {"series": [f"Series {i}" for i in range(13)], "year": range(1982, 2023), "part": ["male", "female"]}
    rows = pd.MultiIndex.from_product([*axes.values(), 27.5 + 5 * np.arange(32)], names=[*axes, "size"]).to_frame(
        index=False
    )
    shares = np.random.default_rng(0).dirichlet(np.ones(64), size=(2, 13 * 41)).reshape(2, -1)
    rows = rows.assign(sample=rows.index // 64, term="", observed=shares[0], predicted=shares[1], sample_size=100.0)
    assessment.tables["composition_fits"] = rows
    reading = shown(assessment, ["fits"])
    assert len(reading.chart_data("composition_fits")) == len(rows) // 32 * 34  # each sample has two outer edges
    assert len(json.dumps(reading.outputs)) < 4e6


def test_the_title_page_says_when_the_unit_is_only_a_label():
    result = crablib.load("wairkc").fit()._report.unmasked
    units = result.stock.params.units.model_copy(update={"weight": "1000_mt", "convert": False})
    labelled = replace(result, stock=result.stock.with_params(units=units))
    stated, doubted = (" ".join(_title_block(Report(each), DRAFT).alerts) for each in (result, labelled))
    assert '"1000 mt" is only a label' in doubted and "label" not in stated
