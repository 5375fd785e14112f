"""What a parameter or a term is for does not depend on what anything is called."""

import pytest
from seasonal import invented

from crablib._load.load import load_stock
from crablib.fitting.parameters import Role
from crablib.fitting.terms import TermKind
from crablib.kinds.registry import build_model


@pytest.mark.parametrize("name", ["nsrkc", "smbkc", "aigkc"])
def test_yearly_parameters_know_their_year_and_terms_their_parts(name):
    model = build_model(load_stock(name))
    parameters = model.parameters
    yearly = [(name, year) for name, year in zip(parameters.names, parameters.years, strict=True) if year]
    assert len(yearly) > 40 and all(str(year) in name for name, year in yearly)
    assert parameters.named(Role.RECRUIT_DEVIATION) == [name for name, _ in yearly if "recruit_deviation" in name]
    indices = {term.series for term in model.terms if term.kind is TermKind.INDEX}
    assert indices == set(model.stock.tables["indices"]["series"])
    assert {term.area for term in model.terms} == {about.area for about in parameters.about}


def test_a_confidential_catch_hides_its_own_fleets_f_and_nothing_else(tmp_path):
    stock = invented.stock(invented.king, tmp_path)
    marked = stock.change(
        catch=stock.catch.assign(confidential=stock.catch.eval("fleet == 'Bycatch' and year == 2005"))
    )
    hidden = marked.evaluate().parameters.query("estimate.isna()").index
    assert len(hidden) == 11 and hidden[0] == "log_mean_f[Bycatch]"
    assert all(name.startswith("f_deviation[Bycatch,") for name in hidden[1:])
