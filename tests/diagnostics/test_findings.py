"""What peels, profiles, stand-in surveys, alternatives and the self-test find."""

import re

import numpy as np
import pytest
from gmacs.reference import copy_without, reference_folder
from survey.made_up import UNSMOOTHED, fitted, survey_file

import crablib


def test_a_peel_of_the_reference_smbkc_equals_a_fit_with_the_retrospective_setting(tmp_path):
    source = reference_folder("smbkc")
    folder = copy_without(source, tmp_path / "peeled", "gmacs.par", "Gmacsall.out")
    text, n = re.subn(r"(# Retrospective\s+)0", r"\g<1>3", (folder / "gmacs.dat").read_text(encoding="latin-1"))
    (folder / "gmacs.dat").write_text(text, encoding="latin-1")
    direct = crablib.load(folder).fit(standard_errors=False)

    peel = fitted(source).retrospective(3, workers=1)[3]

    assert n == 1
    assert peel.objective == pytest.approx(direct.objective, abs=1e-6)
    assert peel.mmb["value"].to_dict() == pytest.approx(direct.mmb["value"].to_dict(), rel=1e-5)


@pytest.mark.parametrize(("stock", "name"), [("nsrkc", "large_crab_m_factor"), ("smbkc", "log_mean_recruits")])
def test_the_curvature_of_a_profile_gives_the_standard_error(stock, name):
    base = fitted(stock)
    estimate, error = base.parameters.loc[name, ["estimate", "sd"]]

    runs = base.profile(name, [float(estimate + k * error) for k in (-0.2, 0, 0.2)], workers=1)

    low, middle, high = runs.advice["objective"]
    assert middle == pytest.approx(base.objective, abs=1e-6)
    assert 0.2 * error / np.sqrt(low - 2 * middle + high) == pytest.approx(error, rel=0.01)
    assert runs.terms["value"].groupby("run").sum().tolist() == pytest.approx([low, middle, high])
    found = base.diagnose(profile=f"{name}={','.join(map(str, runs))}", workers=1).diagnostics.profiles.frames
    assert found["points"]["objective"].tolist() == pytest.approx([low, middle, high], abs=1e-6)
    assert found["terms"].groupby("value")["objective"].sum().tolist() == pytest.approx([low, middle, high])


def test_st_matthews_missing_survey_is_predicted_without_effect_and_then_bracketed():
    found = fitted("smbkc").diagnose(missing_survey=True, workers=1).diagnostics.missing_survey

    ofl = found.frames["runs"].set_index("survey")["ofl"]
    assert (found.facts["year"], found.facts["missed"]) == (2020, True)
    assert ofl["none"] == pytest.approx(ofl["base"], rel=0.005)
    assert ofl["low"] < ofl["base"]
    # 2020 BSAI Crab SAFE, St Matthew, Appendix C, Table 3. Its low value is not matched: see docs/diagnostics.md.
    assert ofl["high"] / ofl["base"] - 1 == pytest.approx(0.063, abs=0.0005)


def test_the_alternative_with_the_other_cpue_is_the_fit_that_those_settings_give():
    norton = fitted("nsrkc")
    models = norton.diagnostics.alternatives.frames["models"].set_index("model")
    by_hand = norton.stock.cpue.replace({"relative_index": {2.63: 1.31}})

    direct = norton.stock.change(cpue=by_hand).fit(near=norton, standard_errors=False)

    assert models.at["2024 CPUE at 1.31", "ofl"] == pytest.approx(direct.ofl, rel=1e-5)
    assert models.at["Base", "ofl"] == norton.ofl > 1.03 * direct.ofl


def test_the_self_test_of_an_unsmoothed_survey_has_the_lognormals_bias_and_coverage(tmp_path):
    """The estimate is the survey itself: its median error is 0, its bias sqrt(1 + CV^2) - 1 and its coverage 95%."""
    base = fitted(survey_file(tmp_path, [1000.0] * 40, cv=0.5, **UNSMOOTHED))

    mmb = base.diagnose(self_test=40, workers=1).diagnostics.self_test.frames["mmb"].mean()

    # There are 1,600 independent errors with an SD of 0.56, and the tolerances are three standard errors.
    assert mmb["bias"] == pytest.approx(np.sqrt(1.25) - 1, abs=0.042)
    assert mmb["coverage"] == pytest.approx(0.95, abs=0.017)
