"""The readers of saved fits, summaries and findings open what the first release wrote."""

import numpy as np
import pandas as pd
import pytest
from formats.test_stored_work import KINDS, SAMPLES, stored_estimates, stored_summary

from crablib._assess import saved
from crablib._assess.result import assess
from crablib._assess.summary import read_summary
from crablib._load.load import load_stock
from crablib.diagnostics import stored


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_fit_and_its_summary_open(kind):
    results = SAMPLES / "results" / kind
    _, fit = saved.read_fit(results / saved.FILE_NAME)

    assert dict(zip(fit.names, fit.estimates, strict=True)) == stored_estimates(kind)
    assert read_summary(results) == stored_summary(kind)


def test_diagnostics_open_and_agree_with_their_csv(monkeypatch):
    results = SAMPLES / "results" / "survey"
    base = assess(load_stock(SAMPLES / "params" / "survey.yaml"))
    key = (
        (results / "diagnostics" / "retrospective.json").read_text(encoding="utf-8").split('"key": "')[1].split('"')[0]
    )
    monkeypatch.setattr(stored, "current_key", lambda *_: key)  # any change of code outdates a finding

    mmb = stored.read(base, "retrospective", results).tables["mmb"].query("last_survey")

    np.testing.assert_allclose(mmb[["peel", "year", "mmb"]], pd.read_csv(results / "retrospective.csv"))
