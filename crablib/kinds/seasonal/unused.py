"""Settings of a seasonal model that the rest of them leave without effect, and those that are in its units."""

from collections.abc import Iterator

from crablib._schema.amounts import Amount
from crablib._schema.errors import Problem, Rank
from crablib._schema.fields import Settings
from crablib._schema.params import Params
from crablib._schema.unused import unused
from crablib.kinds.seasonal.settings import Seasonal


def unused_settings(model: Seasonal) -> Iterator[Problem]:
    def notes(section: Settings, path: str, *names: str, since: str) -> Iterator[Problem]:
        return unused(section, f"model.{path}".rstrip("."), *names, since=since, rank=Rank.NOTE)

    if model.sexes == "male":
        since = "the model has males only"
        by_sex = ("female_mean_size_offset", "female_size_scale_offset", "male_share", "sex_ratio_phase")
        yield from notes(model.recruitment, "recruitment", *by_sex, since=since)
        yield from notes(model.penalties, "penalties", "sex_ratio", "female_f_deviations", since=since)
        for name, fleet in model.fleets.items():
            of_females = ("female_offset", "female_mean_weight", "female_deviation_weight")
            yield from notes(fleet.fishing, f"fleets.{name}.fishing", *of_females, since=since)
    if model.maturity == "ogive":
        yield from notes(model, "", "functional_maturity", since="maturity is an ogive")
    for sex, growth in model.growth.items():
        if growth.form == "given":
            yield from notes(growth, f"growth.{sex}", "increment", since="growth is given")
    by_penalty = {"mean_f": ("expected_f", "expected_f_sd"), "f_deviations": ("deviation_weight",)}
    for name, fleet in model.fleets.items():
        for penalty, keys in by_penalty.items():
            if not getattr(model.penalties, penalty):
                yield from notes(fleet.fishing, f"fleets.{name}.fishing", *keys, since=f"the penalty {penalty} is 0")


def amounts(model: Seasonal, params: Params) -> Iterator[Amount]:
    """The parameters that set the number of crab, and the catchabilities that may scale it to a relative index."""
    by_name = ["log_mean_recruits", "log_initial_total", *(["log_initial_numbers["] * (model.initial.form == "free"))]
    own = [("recruitment", "log_mean"), ("initial", "log_numbers" if model.initial.form == "free" else "log_total")]
    yield from (Amount(("model", *keys), "numbers", converts=False) for keys in own)
    held = [(setting, name) for setting in ("fixed", "starts") for name in getattr(params, setting)]
    yield from (Amount(keys, "numbers", converts=False) for keys in held if keys[1].startswith(tuple(by_name)))
    for name, index in model.indices.items():
        places: list[tuple[str, ...]] = [("model", "indices", name, "catchability")]
        places += [keys for keys in held if keys[1].startswith((f"catchability[{name}]", f"catchability[{name},"))]
        if index.follows == "biomass" and index.catchability is None:
            places.append(("model", "indices", name, "follows"))
        yield from (Amount(keys, "weight" if index.follows == "biomass" else "numbers", False) for keys in places)
