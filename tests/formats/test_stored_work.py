"""Stored work opens, whole. `format-1/` was written by the first release: add samples beside it, and never edit it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from crablib._assess import saved
from crablib._assess.result import assess
from crablib._assess.summary import read_summary
from crablib._load.load import load_stock
from crablib._schema.errors import InputError
from crablib.diagnostics import stored
from crablib.kinds.registry import build_model

SAMPLES = Path(__file__).parent / "format-1"
KINDS = ["average_catch", "survey", "known_catch", "seasonal", "areas"]


def sample(kind):
    return load_stock(SAMPLES / "params" / f"{kind}.yaml")


@pytest.mark.parametrize("kind", KINDS)
def test_params_data_and_saved_fit_still_give_the_stored_results(kind):
    stock, results = sample(kind), SAMPLES / "results" / kind
    _, fit = saved.read_fit(results / saved.FILE_NAME)
    assert stock.params.model.kind == kind and set(fit.names) == set(build_model(stock).parameters.names)

    now = assess(stock, at=dict(zip(fit.names, fit.estimates, strict=True)), standard_errors=False).summary()

    before = read_summary(results)
    assert set(before) <= set(now)
    for key in ("terms", "mmb", "b_msy", "ofl", "abc"):
        assert now[key] == (None if before[key] is None else pytest.approx(before[key], rel=1e-7, abs=1e-7)), key


def test_diagnostics_open_and_agree_with_their_csv(monkeypatch):
    results = SAMPLES / "results" / "survey"
    base = assess(sample("survey"))
    key = (
        (results / "diagnostics" / "retrospective.json").read_text(encoding="utf-8").split('"key": "')[1].split('"')[0]
    )
    monkeypatch.setattr(stored, "current_key", lambda *_: key)  # any change of code outdates a finding

    mmb = stored.read(base, "retrospective", results).tables["mmb"].query("last_survey")

    np.testing.assert_allclose(mmb[["peel", "year", "mmb"]], pd.read_csv(results / "retrospective.csv"))


@pytest.mark.parametrize("file", ["params/survey.yaml", "data/survey/folder.yaml"])
def test_a_later_format_is_refused_with_advice_to_upgrade(file, tmp_path):
    path = shutil.copytree(SAMPLES, tmp_path / "copy") / file
    path.write_text(path.read_text(encoding="utf-8").replace("format: 1", "format: 99"), encoding="utf-8")
    with pytest.raises(InputError, match="(?i)upgrade"):
        load_stock(tmp_path / "copy" / "params" / "survey.yaml")
