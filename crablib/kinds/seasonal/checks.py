"""What a seasonal model needs of its settings, read together."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from crablib._schema.errors import Problem, fault, nearest, quoted
from crablib._schema.limits import FIRST_YEAR, LAST_YEAR, MAX_FLEETS, MAX_SIZE_CLASSES
from crablib._schema.params import Params
from crablib.kinds.seasonal.parameter import CURVE_FORMS
from crablib.kinds.seasonal.settings import Seasonal

MAX_SEASONS = 52


def setting_problems(model: Seasonal, params: Params) -> Iterator[Problem]:
    if dimensions := list(_dimensions(model, params)):
        yield from dimensions
        return
    yield from _population(model)
    yield from _mortality(model)
    yield from _fleets(model)
    yield from _series(model, params)
    yield from _advice(model, params)


def _unknown(key: str, name: str | None, known: Iterable[str]) -> Iterator[Problem]:
    if name is not None and name not in (names := list(known)):
        yield fault(key, quoted(name), nearest(name, names))


def _exactly(key: str, given: Iterable[str], needed: Iterable[str]) -> Iterator[Problem]:
    given, needed = list(given), list(needed)
    if set(given) != set(needed):
        yield fault(key, ", ".join(map(quoted, given)) or None, f"This model needs: {', '.join(needed)}.")


def _chains(key: str, links: Mapping[str, str | None]) -> Iterator[Problem]:
    """Links from name to name, such as mirrors, must end. `key` has {} in place of the name."""
    for name, target in links.items():
        yield from _unknown(key.format(name), target, links)
        for _ in links:
            target = links.get(target) if target else None
        if target is not None:
            yield fault(key.format(name), "a circle", "Following these names must end at one with its own values.")


def _dimensions(model: Seasonal, params: Params) -> Iterator[Problem]:
    first, last = model.years
    if not FIRST_YEAR <= first < last <= LAST_YEAR:
        yield fault("model.years", f"{first} to {last}", f"Give rising years from {FIRST_YEAR} to {LAST_YEAR}.")
    elif params.peel.years >= last - first:
        yield fault("peel.years", params.peel.years, f"At most {last - first - 1} years can be taken off this model.")
    if any(lower >= upper for lower, upper in pairwise(model.size_edges)):
        yield fault(
            "model.size_edges", "edges that do not rise", "List the edges of the classes in mm, smallest first."
        )
    counts = {
        "size_edges": (len(model.size_edges) - 1, MAX_SIZE_CLASSES),
        "fleets": (len(model.fleets), MAX_FLEETS),
        "seasons.count": (model.seasons.count, MAX_SEASONS),
    }
    for key, (count, most) in counts.items():
        if not 0 < count <= most:
            yield fault(f"model.{key}", count, f"A model can have from 1 to {most}.")


def _population(model: Seasonal) -> Iterator[Problem]:
    n_size, recruitment = len(model.size_edges) - 1, model.recruitment
    yield from _exactly("model.growth", model.growth, model.sex_names)
    for key, classes, limits in (
        ("", model.last_class, {}),
        ("recruitment.", recruitment.last_class, model.last_class),
    ):
        for sex, number in classes.items():
            yield from _unknown(f"model.{key}last_class", sex, model.sex_names)
            if number > (most := limits.get(sex, n_size)):
                yield fault(f"model.{key}last_class.{sex}", number, f"There are only {most} classes.")
    for sex, growth in model.growth.items():
        key = f"model.growth.{sex}"
        if (growth.maturation is None) != (model.maturity == "ogive"):
            remedy = "A maturation curve is needed if model.maturity is state or terminal_molt, and only then."
            yield fault(f"{key}.maturation", growth.maturation and "a curve", remedy)
        if growth.form == "mirror" and (
            sex == "male" or len({model.last_class.get(s, n_size) for s in model.growth}) > 1
        ):
            yield fault(f"{key}.form", "mirror", "Only females can mirror males, and they need the same last_class.")
        if growth.increments and not model.last_class.get(sex, n_size) <= len(growth.increments) <= n_size:
            yield fault(f"{key}.increments", len(growth.increments), f"Give one for each of the {n_size} classes.")
    for (role, fleet, sex), curve in model.curves_by_role():
        key = f"model.fleets.{fleet}.{role}.{sex}" if fleet else f"model.growth.{sex}.{role}"
        if curve.form not in CURVE_FORMS and any(
            b.effect == "power" for p in curve.parameters.values() for b in p.blocks
        ):
            yield fault(key, "a block with the effect power", "A function of your own takes replace or multiply.")
        if curve.mirror and not fleet:
            yield fault(key, "a mirror", "Only a fleet's curve can mirror another.")
        if len(curve.values) > n_size or (isinstance(curve.one_at, int) and curve.one_at > n_size):
            yield fault(key, "a class beyond the last", f"There are only {n_size} classes.")
    if model.initial.log_numbers:
        yield from _exactly("model.initial.log_numbers", model.initial.log_numbers, model.groups(by_shell=True))
    for group, values in model.initial.log_numbers.items():
        if len(values) != n_size:
            yield fault(
                f"model.initial.log_numbers.{group}", len(values), f"Give one for each of the {n_size} classes."
            )
    if model.female_weight_in_mmb is not None and model.sexes == "male":
        yield fault("model.female_weight_in_mmb", f"{model.female_weight_in_mmb:g}", "This model has no females.")
    for name in ("mean_size", "size_scale"):
        if (start := getattr(recruitment, name).start) <= 0:
            yield fault(f"model.recruitment.{name}", f"{start:g}", "Give a value in mm above zero.")
    if (shares := model.seasons.mortality_shares) and abs(sum(shares) - 1) > 0.01:
        yield fault("model.seasons.mortality_shares", f"a sum of {sum(shares):g}", "The shares must sum to 1.")


def _mortality(model: Seasonal) -> Iterator[Problem]:
    groups = model.groups()
    yield from _exactly("model.mortality", model.mortality, groups)
    for i, group in enumerate(groups):
        if spec := model.mortality.get(group):
            for name in ("relative_to", "changes_with", "mirror"):
                if (other := getattr(spec, name)) is not None and other not in groups[:i]:
                    remedy = f"Name a group that comes earlier in the order: {', '.join(groups)}."
                    yield fault(f"model.mortality.{group}.{name}", quoted(other), remedy)
            for number, rate in spec.from_class.items():
                if number >= len(model.size_edges) or (rate.start <= 0 and not spec.relative_to):
                    remedy = f"Give a class up to {len(model.size_edges) - 1}, and a rate above zero."
                    yield fault(f"model.mortality.{group}.from_class", f"{number}: {rate.start:g}", remedy)


def _fleets(model: Seasonal) -> Iterator[Problem]:
    yield from _chains("model.fleets.{}.within", {name: fleet.within for name, fleet in model.fleets.items()})
    for role in ("selectivity", "retention"):
        by_fleet = {name: getattr(fleet, role) for name, fleet in model.fleets.items()}
        for name, curves in by_fleet.items():
            for sex in curves:
                yield from _unknown(f"model.fleets.{name}.{role}", sex, model.sex_names)
            if role == "selectivity" and "male" not in curves:
                yield fault(f"model.fleets.{name}.{role}.male", None, 'Give a curve, if only "all" or "none".')
        for sex in model.sex_names:
            links = {name: curves[sex].mirror if sex in curves else None for name, curves in by_fleet.items()}
            yield from _chains(f"model.fleets.{{}}.{role}.{sex}.mirror", links)


def _series(model: Seasonal, params: Params) -> Iterator[Problem]:
    for name, index in model.indices.items():
        yield from _unknown(f"model.indices.{name}.fleet", index.fleet, model.fleets)
    for key in ("catchability_of", "extra_cv_of"):
        yield from _chains(f"model.indices.{{}}.{key}", {name: getattr(s, key) for name, s in model.indices.items()})
    for name, series in model.compositions.items():
        yield from _unknown(f"model.compositions.{name}.fleet", series.fleet, model.fleets)
        for linked in series.catchability_of.values():
            yield from _unknown(f"model.compositions.{name}.catchability_of", linked, model.indices)
    for name in params.sample_size_factors:
        yield from _unknown("sample_size_factors", name, model.compositions)


def _advice(model: Seasonal, params: Params) -> Iterator[Problem]:
    rule, reference, (first, last) = params.control_rule, model.reference, model.years
    if params.tier == 5:
        yield fault("tier", 5, "A seasonal model gives advice in Tiers 1 to 4. For Tier 5, use the kind average_catch.")
    for key in ("f_msy", "b_msy"):
        if ((value := getattr(rule, key)) is None) == (params.tier <= 2):
            yield fault(f"control_rule.{key}", value, "Tiers 1 and 2 need it. Tiers 3 and 4 compute a proxy instead.")
    low, high = model.size_edges[0], model.size_edges[model.last_class.get("male", -1) % len(model.size_edges)]
    if params.maturity_size is not None and not low <= params.maturity_size < high:
        remedy = f"Give a size in mm within the classes, from {low:g} to under {high:g}."
        yield fault("maturity_size", f"{params.maturity_size:g}", remedy)
    spans = [("control_rule.reference_years", span) for span in rule.reference_years]
    spans += [(f"model.reference.{key}", span) for key, span in reference if key.endswith("_years") and span]
    if reference.growth_year:
        spans.append(("model.reference.growth_year", (reference.growth_year, reference.growth_year)))
    for key, (start, end) in spans:
        if not first <= start <= (end or last) <= last:
            yield fault(key, f"{start} to {end or 'the latest'}", f"The model runs from {first} to {last}.")
    if two := reference.two_season:
        if params.tier != 4:
            yield fault("model.reference.two_season", f"it in Tier {params.tier}", "The formula is for Tier 4.")
        directed = [name for name, fleet in model.fleets.items() if fleet.directed]
        yield from _unknown("model.reference.two_season.summer_fleet", two.summer_fleet, directed)
        others = [name for name in directed if name != two.summer_fleet]
        yield from _unknown("model.reference.two_season.winter_fleet", two.winter_fleet, others)
