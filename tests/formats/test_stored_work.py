"""Stored work opens, whole. `format-1/` was written by the first release: add samples beside it, and never edit it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import crablib

SAMPLES = Path(__file__).parent / "format-1"
KINDS = ["average_catch", "survey", "known_catch", "seasonal", "areas"]


def stored_estimates(kind):
    with np.load(SAMPLES / "results" / kind / "fit.npz") as archive:
        return dict(zip(json.loads(archive["header"].tobytes())["names"], archive["estimates"], strict=True))


def stored_summary(kind):
    return json.loads((SAMPLES / "results" / kind / "summary.json").read_bytes())


@pytest.mark.parametrize("kind", KINDS)
def test_params_data_and_saved_fit_still_give_the_stored_results(kind):
    stock, estimates = crablib.load(SAMPLES / "params" / f"{kind}.yaml"), stored_estimates(kind)
    assert stock.kind == kind and set(estimates) == set(stock.parameters.index)

    now = stock.evaluate(estimates).summary()

    before = stored_summary(kind)
    assert set(before) <= set(now)
    for key in ("terms", "mmb", "b_msy", "ofl", "abc"):
        assert now[key] == (None if before[key] is None else pytest.approx(before[key], rel=1e-7, abs=1e-7)), key


@pytest.mark.parametrize("file", ["params/survey.yaml", "data/survey/folder.yaml"])
def test_a_later_format_is_refused_with_advice_to_upgrade(file, tmp_path):
    path = shutil.copytree(SAMPLES, tmp_path / "copy") / file
    path.write_text(path.read_text(encoding="utf-8").replace("format: 1", "format: 99"), encoding="utf-8")
    with pytest.raises(crablib.InputError, match="(?i)upgrade"):
        crablib.load(tmp_path / "copy" / "params" / "survey.yaml")
