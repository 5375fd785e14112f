"""Inline numbers, against values worked out by hand or taken from the public frames."""

import pandas as pd
import pytest

import crablib
from crablib._publish.numbers import Numbers
from crablib._schema.document import Number


def averaged(last_year, unit="t"):
    """Catches of 100, 200, 300 and 400 t from 2000 on, of which the last is confidential."""
    marks = ["", "", "", "yes"]
    catch = pd.DataFrame(
        {"year": range(2000, 2004), "fleet": "Pots", "catch_t": [100, 200, 300, 400], "confidential": marks}
    )
    settings = {"tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}, "units": {"weight": unit}}
    return crablib.Stock(settings | {"control_rule": {"reference_years": [[2000, last_year]]}}, catch=catch).fit()


@pytest.fixture(scope="module")
def cite():
    models = crablib.compare({"long": averaged(2002), "short": averaged(2001, "kg"), "all years": averaged(2003)})
    return lambda source: Numbers(models)(Number(source, "here"), [])


@pytest.mark.parametrize(
    ("source", "written"),
    [
        ("ofl", "200 t (0.441 million lb)"),
        ("ofl unit=lb", "440,925 lb"),
        ("ofl unit=lb digits=2", "440,000 lb"),
        ("abc unit=thousand_t decimals=2", "0.15 thousand t"),
        ("ofl model=short unit=t", "150 t"),
        ("ofl model=short vs ofl", "−25%"),
        ("ofl vs ofl model=short decimals=1", "+33.3%"),
        ("ofl minus abc model=short unit=t", "+87.5 t"),
        ("abc_buffer decimals=1", "25.0%"),
        ("mmb year=2000", "(not available)"),
        ("mohns_rho", "(not available)"),
        ('ofl model="all years"', "confidential"),  # with the first model's, it would give the last catch
        ('abc model="all years" minus abc', "confidential"),
    ],
)
def test_values_units_digits_and_changes(cite, source, written):
    assert cite(source) == written


def test_years_parameters_and_diagnostics_of_a_fitted_model():
    fit = crablib.load("pirkc").fit().diagnose(retro=2, workers=1)
    numbers, name = Numbers(crablib.compare([fit])), fit.parameters.index[0]

    def cite(source):
        return float(numbers(Number(source, "here")).split()[0].replace(",", "").replace("−", "-"))

    assert cite("mmb year=2010 of=upper unit=kg") == round(1000 * fit.mmb.loc[2010, "upper"])
    assert cite(f'parameter name="{name}" decimals=4') == round(fit.parameters.loc[name, "estimate"], 4)
    assert cite("mohns_rho decimals=4") == round(fit.retrospective(2, workers=1).mohns_rho, 4)
    with pytest.raises(crablib.InputError, match="here: .* no mmb for .1900."):
        cite("mmb year=1900")
