"""Only a model of the whole stock, on the adopted scale, speaks for the stock's status."""

import re

import pytest
from gmacs.invented import write_folder
from readings import Reading

import crablib

VERDICT = re.compile(r"stock (is|would) (not |already )?(count as |approaching an )?overfished|calls for no rebuilding")


def text_of(fit):
    return Reading(fit, ["summary", "projections"]).text


@pytest.fixture(scope="module")
def blue_king_crab():
    return crablib.load("pibkc", alternatives=[])


def test_the_whole_stock_has_a_verdict(blue_king_crab):
    fit = blue_king_crab.fit()
    assert (fit.overfished, fit.no_verdict) == (True, None) and VERDICT.search(text_of(fit))


def test_one_area_has_none(blue_king_crab):
    fit = blue_king_crab.change(covers="one_area").fit()
    text = text_of(fit)
    assert fit.overfished is None and not VERDICT.search(text)
    assert "only one of the stock's areas" in text and f"its own MSST of {fit.amount(fit.msst)}" in text


def test_a_bare_gmacs_folder_is_named_and_gives_none_until_told_what_it_covers(tmp_path):
    stock = crablib.load(write_folder(tmp_path / "east", 34), {"gmacs.last_phase": 0, "projections.paths": 20})
    text = text_of(stock.fit())
    assert not VERDICT.search(text)
    assert "with no uncertainty" in text
    assert "The files of the model east do not say whether it covers the whole stock" in text
    assert stock.change(covers="whole_stock").fit().no_verdict is None


def test_a_stand_in_that_is_not_comparable_leads_with_the_adopted_values():
    fit = crablib.load("snow", alternatives=[]).fit()
    reading = Reading(fit, ["summary"])
    assert fit.overfished is None and not VERDICT.search(reading.text)
    assert reading.text.index("184.91") < reading.text.index(fit.amount(fit.ofl))
    status = fit.tables.status_and_catch()[0].frame.set_index("Year")
    assert status.loc["2020/21", "OFL"] == pytest.approx(184.91)
    assert status["Biomass"].tail(2).tolist() == pytest.approx([167.3, 276.71])


def test_and_needs_no_record_of_them():
    fit = crablib.load("snow", alternatives=[], adopted=None).fit()
    assert "no verdict" in Reading(fit, ["summary", "abc"]).text
