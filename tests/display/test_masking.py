"""Nothing shown may depend on a confidential value."""

import json

import pytest
from chapters import write
from readings import Reading

import crablib


def three_fleets(folder, n_marked, fleet="A"):
    """Fleets land 11, 22 and 33 t a year. In 2003 the first few are marked, but the adopted total is not."""
    rows = [
        f'{year},"{name}",retained,{11 * (i + 1)},{"yes" if year == 2003 and i < n_marked else ""}'
        for year in range(2000, 2004)
        for i, name in enumerate([fleet.replace('"', '""'), "B", "C"])
    ]
    write(folder / "data" / "catch.csv", "\n".join(["year,fleet,type,catch_t,confidential", *rows]))
    write(folder / "data" / "adopted.csv", "year,retained_catch_t,total_catch_t,ofl_t,abc_t\n2003,66,66,70,60")
    params = {"title": fleet, "data": "./data", "tier": 5, "abc_buffer": 0.25, "year_style": "calendar"}
    params |= {"control_rule": {"reference_years": [[2000, 2002]]}, "model": {"kind": "average_catch"}}
    write(folder / "stock.yaml", json.dumps(params))
    return Reading(crablib.load(folder / "stock.yaml").fit())


@pytest.mark.parametrize(("n_marked", "total"), [(0, "66.0"), (1, "confidential"), (2, "confidential"), (3, "66.0")])
def test_a_total_needs_no_marked_value_or_three(tmp_path, n_marked, total):
    reading = three_fleets(tmp_path, n_marked)
    assert reading.table("removals").loc["2003", "Total (t)"] == total
    assert reading.table("status_and_catch_tonnes").loc["2003", "Total catch"] == total
    assert f"total catch was {total}" in reading.text
    assert reading.table("catch_data").loc["2003"].tolist().count("confidential") == n_marked


def test_a_name_is_only_ever_text(tmp_path):
    import vl_convert

    name = "=1+1 <b>\"'+datum.x+'\\ $x$ {{7*7}} [[ofl]]"
    reading = three_fleets(tmp_path, 0, name)
    assert "1+1 <b>" not in reading.markup and f"{name}." in reading.text
    assert f"'{name}" in reading.table("ofl_by_fleet").index
    for chart in reading.charts():
        vl_convert.vegalite_to_svg(chart, vl_version="5.21")
    assert "=1+1 &lt;b&gt;" in vl_convert.vegalite_to_svg(reading.charts("removals")[0], vl_version="5.21")
