"""crablib against what GMACS itself computed, and the two bundled GMACS models against their reports."""

import pytest
from commands import crablib_command
from gmacs.invented import order_of, write_folder
from gmacs.reference import MODELS, RECENT, SMALL, copy_without, grouped, read_output, reference_folder, results_of

import crablib

MILLION_LB = 453.59237  # t


@pytest.mark.parametrize("name", MODELS + RECENT)
def test_at_its_estimates_each_reference_model_gives_gmacs_s_results(name):
    folder = reference_folder(name)
    with_results, estimates = results_of(folder)
    stock, published = crablib.load(folder), read_output(with_results)
    result = stock.evaluate(estimates)
    fleets = stock.setting("model.fleets").values()
    directed = [f for f, fleet in zip(published.f_msy, fleets, strict=True) if fleet["directed"]]

    assert grouped(result.terms["value"]) == pytest.approx(published.terms_for(stock), abs=1e-3)
    assert result.objective == pytest.approx(published.objective, abs=1e-3)
    assert result.mmb["value"].to_dict() == pytest.approx(published.mmb, rel=1e-4)
    assert (result.b_msy, result.f_msy, result.ofl) == pytest.approx(
        (published.b_msy, sum(directed), published.ofl), rel=1e-4
    )


def test_the_tanner_crab_model_of_2026_gives_its_author_s_results():
    """The headline results of rda_gmacs_rep.RData, which is published beside the zip."""
    stock = crablib.load(reference_folder("recent/tanner-2026"))
    result = stock.evaluate("gmacs_26_22_03d5_aEffExp1.par")
    terms = result.terms["value"]
    catch, index = (sum(value for name, value in terms.items() if name.startswith(kind)) for kind in ("catch", "index"))

    assert (catch, index, result.objective) == pytest.approx((-182.791908, 273.913931, 3440.721310), abs=1e-3)
    assert (result.b_msy, result.f_msy, result.ofl) == pytest.approx((43.218700, 1.474656, 47.372574), rel=1e-6)


@pytest.mark.parametrize(("name", "reason"), [("eag-v40", "environmental link"), ("eag-v2.01", "too old")])
def test_real_folders_that_cannot_be_read_say_why(name, reason):
    with pytest.raises(crablib.InputError) as error:
        crablib.load(reference_folder(f"recent/{name}"))

    assert all(reason in str(problem) for problem in error.value.problems)


@pytest.mark.parametrize("name", SMALL)
def test_from_the_control_file_s_starts_the_small_models_reach_gmacs_s_optimum(name, tmp_path):
    folder = copy_without(reference_folder(name), tmp_path / name, "gmacs.par", "gmacs.pin")
    published, result = read_output(folder), crablib.load(folder).fit()

    assert result.converged
    assert result.objective <= published.objective + 0.01
    if result.objective < published.objective - 0.01:
        pytest.skip(f"found a lower optimum, {result.objective:.3f}, whose advice cannot be compared")
    assert result.ofl == pytest.approx(published.ofl, rel=0.005)
    assert result.ofl_sd == pytest.approx(published.ofl_sd, rel=0.05)
    if any(published.mmb_sd.values()):  # the two golden king crab runs did not ask for them
        assert list(result.mmb["sd"]) == pytest.approx(list(published.mmb_sd.values()), rel=0.05)


def test_norton_sound_s_output_names_the_wrong_version():
    stock = crablib.load(reference_folder("nsrkc"))

    assert stock.setting("gmacs_version") == "2.20.20"
    assert any("found version 2.20.18, but" in warning for warning in stock.warnings)


@pytest.mark.parametrize(
    ("terminal_molt", "objective", "f_msy", "ofl"),
    [(False, -89.386307, 0.329683, 476.687), (True, -63.019937, 0.967309, 645.661)],
)
def test_the_invented_folder_fits_as_gmacs_fits_it_before_and_after_import(
    tmp_path, monkeypatch, terminal_molt, objective, f_msy, ofl
):
    """The expected values are those that GMACS 2.20.20 printed for these very files."""
    monkeypatch.chdir(tmp_path)
    folder = write_folder(tmp_path / "red", terminal_molt=terminal_molt)
    result = crablib.load(folder, gmacs_version="2.20.20").fit(standard_errors=False)

    assert result.objective == pytest.approx(objective, abs=1e-4)
    assert (result.f_msy, result.ofl) == pytest.approx((f_msy, ofl), rel=1e-3)

    assert crablib_command("import", folder, "new", "--set", "gmacs_version=2.20.20").status == 0
    estimates, par = result.parameters["estimate"], tmp_path / "gmacs.par"
    par.write_text(
        "\n".join(str(estimates.get(name, 0)) for name in order_of(tmp_path / "data" / "new")), encoding="utf-8"
    )
    again = crablib.load(tmp_path / "params" / "new.yaml").evaluate(par)
    assert again.objective == pytest.approx(objective, abs=1e-4)


def test_norton_sound_model_24_0_gives_both_published_ofls():
    """Norton Sound red king crab SAFE (December 2024), section F. The OFLs are printed to 0.01 million lb."""
    result = crablib.load("nsrkc-gmacs").fit(standard_errors=False)
    (by_gmacs,) = [variant for variant in result.ofl_variants.itertuples() if "whole of F" in variant.reason]
    miscoded = [place for warning in result.stock.warnings if 'column "shell"' in (place := warning.split(": ")[0])]

    assert result.converged and result.objective <= 4188.80
    assert result.b_msy / MILLION_LB == pytest.approx(4.334, rel=0.01)
    assert result.ofl / MILLION_LB == pytest.approx(0.63, abs=0.005)
    assert by_gmacs.ofl / MILLION_LB == pytest.approx(1.15, abs=0.005)
    assert len(miscoded) == 2 and "2023" in miscoded[0] and "2024" in miscoded[1]


@pytest.fixture(scope="module")
def st_matthew():
    return crablib.load("smbkc").fit(standard_errors=False)


def test_st_matthew_fits_its_data_as_the_2020_assessment_did(st_matthew):
    """2020 SAFE, St Matthew Tables 4 and 17. The first recruits have had a penalty since, which moves the surveys."""
    published = {
        "catch: Directed pot retained": -68.50,
        "catch: Directed pot discard": 4.89,
        "catch: Trawl bycatch discard": -7.99,
        "catch: Fixed-gear bycatch discard": -7.95,
        "index: NMFS trawl": 8.84,
        "index: ADF&G pot": 84.62,
        "composition: Directed pot": -103.99,
        "composition: NMFS trawl": -252.91,
        "composition: ADF&G pot": -91.02,
    }

    assert st_matthew.converged and st_matthew.parameters["estimated"].sum() == 147
    assert {name: st_matthew.terms["value"][name] for name in published} == pytest.approx(published, abs=0.5)
    assert st_matthew.b_msy == pytest.approx(3335.7, rel=0.03)
    assert st_matthew.state_harvest == 0  # the fishery stayed closed


def test_st_matthew_s_ofl_is_the_published_one_and_the_rule_as_written_gives_less(st_matthew):
    """Table 4 gives a status of 0.337 and an OFL of 50.67 t. data/smbkc/README.md explains the two rules."""
    (as_written,) = st_matthew.ofl_variants.itertuples()

    assert st_matthew.status == pytest.approx(0.337, rel=0.01)
    assert st_matthew.f_ofl == pytest.approx(0.18 * (st_matthew.status - 0.1) / 0.9)
    assert st_matthew.ofl == pytest.approx(50.67, rel=0.05)
    assert as_written.setting == "model.conventions.status_biomass=after_fishing" and as_written.ofl < st_matthew.ofl
