"""The parameters of recruitment, the initial stock, natural mortality and growth."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from crablib.dynamics.arrays import Array
from crablib.dynamics.likelihoods import HALF_LOG_2PI
from crablib.fitting.parameters import About, Held, Role
from crablib.fitting.terms import Term, TermKind, penalty
from crablib.kinds.effects import MORTALITY, RECRUITMENT
from crablib.kinds.seasonal.design import Design, Sum, Yearly, effect_in, periods, times
from crablib.kinds.seasonal.dimensions import Dimensions, Indices
from crablib.kinds.seasonal.parameter import Estimate, parameter_name
from crablib.kinds.seasonal.sections import INCREMENT_FORMS, Growth, Mortality, Sex


def bias_correction(dims: Dimensions, frozen: bool) -> Array:
    """(n_year,) the share of the lognormal bias correction that applies. `frozen` keeps the second year's."""
    if (ramp := dims.settings.recruitment.bias_ramp) is None:
        return np.zeros(len(dims.years))
    years = np.minimum(dims.years, dims.first_year + 1) if frozen else dims.years
    rising, falling = (years - ramp[0]) / max(ramp[1] - ramp[0], 1), (ramp[3] - years) / max(ramp[3] - ramp[2], 1)
    return np.clip(np.where(years <= ramp[2], rising, falling), 0, 1)


def _deviations(design: Design, quantity: str, role: Role, spec: Estimate) -> list[Sum]:
    """A deviation for each year of the recruitment's span. Other years, and those that a peel takes, have zero."""
    dims = design.dims
    first, last = dims.settings.recruitment.years or (dims.first_year, None)
    last = min(last or dims.settings.years[1], dims.settings.years[1])
    last_used, deviations = last - dims.stock.params.peel.years, list[Sum]()
    if role is Role.RECRUIT_DEVIATION:
        span = range(max(first, dims.first_year), last + 1)
        if effects := design.effects.on(RECRUITMENT, About(role), span, last_used, max(spec.phase, 1)):
            return [times(year <= last_used, effect_in(effects, year)) for year in dims.years.tolist()]
    for year in dims.years.tolist():
        used = year <= last_used
        within = first <= year <= last
        name, about = parameter_name(quantity, year), About(role, year=year)
        deviations.append([(design.estimate(name, spec, about, used=used), float(used))] if within else [])
    return deviations


def declare_recruitment(design: Design) -> None:
    dims, settings = design.dims, design.dims.settings
    spec, two_sexes = settings.recruitment, len(dims.sexes) == 2
    if random := RECRUITMENT in dims.stock.params.random_effects:  # the process takes the place of these two
        held = {name: Estimate(start=getattr(spec, name).start, phase=0) for name in ("log_sd", "autocorrelation")}
        spec = spec.model_copy(update=held)

    def declare(name: str, parameter: Estimate, held: Held = Held.AS_IS) -> int:
        return design.estimate(name, parameter, About(Role.RECRUITMENT, held=held))

    log_mean = design.yearly("log_mean_recruits", [], spec.log_mean, About(Role.RECRUITMENT, held=Held.LOG))
    others = declare("log_recruit_sd", spec.log_sd, Held.LOG), declare("recruit_autocorrelation", spec.autocorrelation)
    design.add_sums("recruitment", [[(position, 1.0)] for position in (log_mean.base, *others)])
    if log_mean.blocks:
        by_year = [log_mean.parts(year) for year in dims.years.tolist()]
        design.add_sums("yearly_log_mean_recruits", [parts[i] for i in (0, 1) for parts in by_year], 2, len(by_year))
        design.data["mean_steps_count"] = np.array(float(dims.conventions.autocorrelated == "log_recruits"))
    log_sizes: list[Sum] = []
    for name in ("mean_size", "size_scale"):
        log_sizes.append([(~declare(f"recruit_{name}", getattr(spec, name)), 1.0)])
        if two_sexes:
            offset = f"female_{name}_offset"
            log_sizes.append([*log_sizes[-1], (declare(offset, getattr(spec, offset)), 1.0)])
    design.add_sums("log_recruit_size", log_sizes, 2, len(dims.sexes))
    last_class = np.array([spec.last_class.get(sex, dims.last_class[i] + 1) for i, sex in enumerate(dims.sexes)])
    if spec.size_form == "gamma":
        design.data["recruit_classes"] = np.arange(last_class.max()) < last_class[:, None]
    else:
        design.data["recruit_pooling"] = np.eye(len(dims.sizes))[
            np.minimum(np.arange(len(dims.sizes)), last_class[:, None] - 1)
        ]

    deviations = _deviations(
        design, "recruit_deviation", Role.RECRUIT_DEVIATION, Estimate(start=0, bounds=(-12, 12), phase=spec.phase)
    )
    design.add_sums("recruit_deviation", deviations)
    fitted = (dims.years <= dims.last_year).astype(float)
    if not random:
        _penalize_recruitment(design, deviations, fitted)
    if two_sexes:
        _declare_sex_ratio(design, fitted)


def _penalize_recruitment(design: Design, deviations: list[Sum], fitted: Array) -> None:
    dims, settings, spec = design.dims, design.dims.settings, design.dims.settings.recruitment
    design.data["bias_correction"] = bias_correction(dims, dims.conventions.bias_ramp == "frozen")
    both_sexes = dims.conventions.recruit_residuals == "both_sexes"
    design.data["recruit_residual_shift"] = np.array(math.log(len(dims.sexes)) * both_sexes)
    design.count("recruitment", [Term(TermKind.RECRUITMENT)] * len(fitted), fitted)
    design.add_constant(Term(TermKind.RECRUITMENT), dims.n_fitted * HALF_LOG_2PI)
    if (weight := settings.penalties.recruit_smoothness) and spec.phase > 0:
        for (before, after), counts in zip(pairwise(deviations), fitted[1:], strict=True):
            design.add_normal(penalty("recruit smoothness"), after + times(-1, before), weight * counts)


def _declare_sex_ratio(design: Design, fitted: Array) -> None:
    settings = design.dims.settings
    share, phase = settings.recruitment.male_share, settings.recruitment.sex_ratio_phase
    start = 0 if phase > 0 else math.log(share / (1 - share))
    deviations = _deviations(
        design, "sex_ratio_deviation", Role.SEX_RATIO, Estimate(start=start, bounds=(-100, 100), phase=phase)
    )
    design.add_sums("sex_ratio_deviation", deviations)
    if phase > 0:
        used = np.array([sum(coefficient for _, coefficient in terms) for terms in deviations], dtype=float)
        design.data["sex_ratio_years"] = used
        design.count("sex_ratio", [Term(TermKind.SEX_RATIO)] * len(used), used)
        design.add_constant(Term(TermKind.SEX_RATIO), used.sum() * (HALF_LOG_2PI + math.log(2)))
        # Centring leaves the mean without effect, so this holds it at zero.
        mean = times(1 / max(used.sum(), 1), [pair for terms in deviations for pair in terms])
        design.add_square(Term(TermKind.SEX_RATIO), mean, 10_000)
    if settings.penalties.sex_ratio:
        design.data["fitted_years"] = fitted
        design.count("sex_balance", [penalty("sex ratio")], [settings.penalties.sex_ratio])


def declare_initial_numbers(design: Design) -> None:
    dims, settings = design.dims, design.dims.settings
    spec, weight, groups = settings.initial, settings.penalties.initial_smoothness, settings.groups(by_shell=True)
    smooth_all = dims.conventions.smoothed_values == "all"
    if spec.form == "unfished":
        shared = dims.conventions.initial_recruits == "shared_by_sexes"
        design.data["initial_recruit_factor"] = np.array(1 / len(dims.sexes) if shared else 1.0)
    if not spec.log_numbers:
        if weight and smooth_all:
            design.add_constant(
                penalty("initial smoothness"), weight * len(groups) * (len(dims.sizes) - 1) * HALF_LOG_2PI
            )
        return
    if spec.log_total:
        design.add_sums(
            "log_initial_total",
            [[(design.estimate("log_initial_total", spec.log_total, About(Role.INITIAL_NUMBERS, held=Held.LOG)), 1.0)]],
        )
    cells: list[Sum] = []
    for group in groups:
        specs = spec.log_numbers[group]
        names = [parameter_name("log_initial_numbers", group, i + 1) for i in range(len(specs))]
        words = f"initial numbers{' against the reference class' * (spec.form == 'scaled')}, {group}, class"
        row = [
            [(design.estimate(name, one, About(Role.INITIAL_NUMBERS, held=Held.LOG, words=f"{words} {i}")), 1.0)]
            for i, (name, one) in enumerate(zip(names, specs, strict=True), 1)
        ]
        cells.extend(row)
        # A cell fixed at 0 is the reference. One fixed elsewhere stands for an empty class.
        smoothed = [smooth_all or one.phase > 0 or one.start == 0 for one in specs]
        for i, one in enumerate(specs):
            if spec.log_total and one.phase > 0:
                design.add_square(penalty("initial numbers"), row[i], 1.0)
            if weight and i and smoothed[i - 1] and smoothed[i]:
                design.add_normal(penalty("initial smoothness"), row[i] + times(-1, row[i - 1]), weight)
    design.add_sums("log_initial_numbers", cells, *dims.state_shape[:2], len(settings.shell_names), len(dims.sizes))


class _Rate(NamedTuple):
    """A parameter, by its position, times the exponential of a sum."""

    position: int
    log_factor: Sum

    def scaled(self, log_factor: Sum) -> "_Rate":
        return _Rate(self.position, self.log_factor + log_factor)

    @property
    def log(self) -> Sum:
        return [(~self.position, 1.0), *self.log_factor]


class _GroupRates(NamedTuple):
    base: list[_Rate]  # by class
    by_year: list[list[_Rate]]


def _group_mortality(
    design: Design, group: str, spec: Mortality, known: dict[str, _GroupRates], n_class: int
) -> _GroupRates:
    assert spec.rate is not None
    held_at = None if known else design.dims.stock.params.natural_mortality
    about = About(Role.NATURAL_MORTALITY, held=Held.LOG_FACTOR if spec.relative_to else Held.AS_IS)
    rate = design.yearly("natural_mortality", [group], spec.rate, about, held_at=held_at)

    def changed(rates: list[_Rate], position: int) -> list[_Rate]:
        return [old.scaled([(position, 1.0)]) if spec.relative_to else _Rate(position, []) for old in rates]

    base = changed(known[spec.relative_to].base if spec.relative_to else [_Rate(0, [])] * n_class, rate.base)
    for first, parameter in sorted(spec.from_class.items()):
        name = parameter_name("natural_mortality_from_class", group, first)
        own = about._replace(words=f"natural mortality, {group}, from class {first}")
        base[first - 1 :] = changed(base[first - 1 :], design.estimate(name, parameter, own))
    if spec.changes_with:
        other = known[spec.changes_with]
        ratio = [own.log + times(-1, theirs.log) for own, theirs in zip(base, other.base, strict=True)]
        return _GroupRates(base, [[a.scaled(b) for a, b in zip(year, ratio, strict=True)] for year in other.by_year])
    by_year = []
    for year in design.dims.years.tolist():
        (*_, (source, _)), factor = rate.parts(year)
        by_year.append([(own if source == rate.base else _Rate(source, [])).scaled(factor) for own in base])
    return _GroupRates(base, by_year)


def declare_mortality(design: Design) -> None:
    """Its size axis has a length of 1 unless some group's rate changes with size."""
    dims, specs = design.dims, design.dims.settings.mortality
    n_class = len(dims.sizes) if any(spec.from_class for spec in specs.values()) else 1
    known: dict[str, _GroupRates] = {}
    for group in dims.settings.groups():
        spec = specs[group]
        known[group] = known[spec.mirror] if spec.mirror else _group_mortality(design, group, spec, known, n_class)
    rates = [rate for year in range(len(dims.years)) for group in known.values() for rate in group.by_year[year]]
    shape = (len(dims.years), *dims.state_shape[:2], n_class)
    design.add_sums("mortality", [[(rate.position, 1.0)] for rate in rates], *shape)
    design.add_sums("log_mortality_factor", [rate.log_factor for rate in rates], *shape)
    design.add_sums("base_mortality", [[(next(iter(known.values())).base[0].position, 1.0)]])
    design.data["season_shares"] = dims.season_shares
    _declare_mortality_effects(design)


def _declare_mortality_effects(design: Design) -> None:
    """Those of all groups together, and those of one group, which any that follows its changes shares."""
    dims, years = design.dims, design.dims.years.tolist()

    def on(name: str) -> list[Sum]:
        effects = design.effects.on(name, About(Role.NATURAL_MORTALITY), years, dims.last_year)
        return [effect_in(effects, year) for year in years]

    shared, own = on(MORTALITY), dict[str, list[Sum]]()
    for group in dims.settings.groups():
        spec = dims.settings.mortality[group]
        leader = spec.mirror or spec.changes_with
        own[group] = own[leader] if leader else on(parameter_name(MORTALITY, group))
    if any(sums := [shared[i] + by_year[i] for i in range(len(years)) for by_year in own.values()]):
        design.add_sums("mortality_effect", sums, len(years), *dims.state_shape[:2], 1)


class GrowthMatrices:
    """The table of growth matrices: first those with parameters, by form, and then the given ones.

    Attributes:
        forms: Each form that has parameters, and its number of matrices.
        of_year: (n_year, n_sex) the matrix in use.
        sex: The sex of each matrix.
    """

    def __init__(self, design: Design) -> None:
        self.design, dims = design, design.dims
        specs = [dims.settings.growth[sex] for sex in dims.sexes]
        self._declared = [self._declare(sex, spec) for sex, spec in zip(dims.sexes, specs, strict=True)]
        self.of_year: Indices = np.zeros((len(dims.years), len(specs)), dtype=np.intp)
        self.sex: list[int] = []
        self.forms: dict[str, int] = {}
        matrices: list[tuple[int, int]] = []
        given: list[Array] = []
        own = [sex for sex, spec in enumerate(specs) if spec.form != "mirror"]
        for sex in sorted(own, key=lambda i: (specs[i].form == "given", specs[i].form)):
            if (form := specs[sex].form) == "given":
                values, of_year = self._given(dims.sexes[sex])
                given.extend(values)
            else:
                firsts, steps = periods(self._declared[sex], ((year, False) for year in dims.years.tolist()))
                matrices.extend((sex, year) for year, _ in firsts)
                self.forms[form], of_year = self.forms.get(form, 0) + len(firsts), np.array(steps)
            self.of_year[:, sex] = len(self.sex) + of_year
            self.sex.extend([sex] * (len(matrices) + len(given) - len(self.sex)))
        self.of_year[:, len(own) :] = self.of_year[:, :1]
        if given:
            design.data["given_growth"] = np.array(given)
        if matrices:
            sexes, years = (np.repeat(column, len(dims.sizes)) for column in zip(*matrices, strict=True))
            self.write_increments("growth", sexes, years, np.tile(dims.sizes, len(matrices)))
            design.data["growth_last_class"] = dims.last_class[[sex for sex, _ in matrices]]
            self._limit_reach([specs[sex] for sex, _ in matrices])
        if len(self.sex) > len(own):
            design.data["growth_of_year"] = self.of_year
        else:
            design.data["growth_of_sex"] = self.of_year[0]

    def _declare(self, sex: Sex, spec: Growth) -> list[Yearly]:
        """The increments by class, if any, and then the parameters of the form."""
        listed = [("increment", [sex, i + 1], one) for i, one in enumerate(spec.increments)]
        listed += [(name, [sex], spec.parameters[name]) for name in INCREMENT_FORMS[spec.increment] if spec.parameters]
        return [self.design.yearly(f"growth_{name}", labels, one, About(Role.GROWTH)) for name, labels, one in listed]

    def _limit_reach(self, specs: list[Growth]) -> None:
        """For each matrix with parameters: the moves that it allows, and the one that takes those it does not."""
        if any(spec.most_classes for spec in specs):
            classes = np.arange(len(self.design.dims.sizes))
            gain, most = classes - classes[:, None], np.array([spec.most_classes or len(classes) for spec in specs])
            pooled = np.array([spec.beyond_most == "pooled" for spec in specs])
            self.design.data["growth_within_reach"] = (gain <= most[:, None, None]).astype(float)
            self.design.data["growth_pooled_in"] = (gain == most[:, None, None]) * pooled[:, None, None].astype(float)

    def _given(self, sex: Sex) -> tuple[Array, Indices]:
        dims = self.design.dims
        rows = dims.stock.tables["growth"]
        rows = rows[rows["sex"].isin([sex, "both"])]
        of_row, of_year = dims.steps(rows)
        matrices = np.zeros((of_row.max() + 1, len(dims.sizes), len(dims.sizes)))
        matrices[of_row, dims.class_of(rows["from_size"]), dims.class_of(rows["size"])] = rows["share"].fillna(0)
        return matrices, of_year

    def write_increments(self, name: str, sexes: Indices, years: Indices, sizes: Array) -> None:
        """Write what gives the mean increment and its scale for crab of these sexes and sizes, in these years."""
        dims = self.design.dims
        sexes = np.array([sex if self._declared[sex] else 0 for sex in sexes])  # females that mirror males
        forms = [dims.settings.growth[dims.sexes[sex]].increment for sex in sexes]
        n_mean = 4 if "power_through_points" in forms else 2
        parts: list[list[tuple[Sum, Sum]]] = []
        for sex, year, size_class, form in zip(sexes, years.tolist(), dims.class_of(sizes), forms, strict=True):
            *mean, scale = self._declared[sex]
            if form == "by_class":  # a straight line with no slope
                mean = [mean[min(size_class, len(mean) - 1)]]
            parts.append([scale.parts(year), *(one.parts(year) for one in mean), *[([], [])] * (n_mean - len(mean))])
        sums = [row[i][j] for j in (0, 1) for i in range(1 + n_mean) for row in parts]
        self.design.add_sums(name, sums, 2, 1 + n_mean, len(parts))
        self.design.data[f"{name}_size"] = sizes
        for form in sorted(set(forms) & {"power", "power_through_points"}):
            self.design.data[f"{name}_{form}"] = np.array(forms) == form

    def of_period(self, sex: int) -> list[int]:
        """A sex's matrices, in order of first use."""
        return list(dict.fromkeys(self.of_year[:, sex].tolist()))
