"""A stock's settings and tables, as its author holds them."""

import math
from collections.abc import Mapping
from copy import deepcopy
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, Self

import pandas as pd

from crablib._assess.listed import assess_member
from crablib._assess.result import assess
from crablib._assess.saved import UnreadableFit, read_fit
from crablib._inputs.settings import as_plain, value_at
from crablib._inputs.targets import results_folder, safe_name
from crablib._interface import views
from crablib._interface.assessment import Assessment
from crablib._load.frames import specs_by_file, with_frames, written_frame
from crablib._load.listed import lead_model
from crablib._load.load import check, in_python_terms, load_stock
from crablib._load.saving import plain_settings, save_stock
from crablib._load.source import Source, changed, open_source, source_in_memory
from crablib._report.report import Report
from crablib._run.progress import working
from crablib._schema.errors import InputError, NotApplicable, Problem, nearest, quoted, refuse
from crablib._schema.ranking import ranked
from crablib._schema.review import Comment
from crablib._schema.stock import CheckedStock
from crablib._schema.suggesting import Suggesting
from crablib._schema.units import label
from crablib.fitting.fit import Fit
from crablib.fitting.model import Model
from crablib.kinds.registry import build_model

_TABLES = {
    "catch": "Retained catch and discards, by year and fleet.",
    "survey": "Survey estimates and their CVs, by series and year.",
    "cpue": "Catch per unit effort and its CV, by series and year.",
    "compositions": "Size compositions, by series and year.",
    "sizes": "Weight, and the legal and mature shares, by size class.",
    "tags": "Tag returns, by size at release and at recapture.",
    "increments": "Observed molt increments.",
    "ogives": "Observed shares of new-shell crab that are mature, by size bin.",
    "growth": "Growth matrices that are given to the model.",
    "curves": "Selectivity, retention, molting or maturation that is given to the model.",
    "seasons": "Each season's share of natural mortality.",
    "adopted": "The record of what managers adopted in each year.",
    "area_basis": "The basis for each area's OFL, as it was adopted in each year.",
    "published": "Biomass as earlier assessments published it.",
    "risk": "The author's risk table.",
    "fishery": "Each fleet's limit, vessels, pot lifts and pots observed, by year.",
}


def _table(name: str) -> Any:
    return property(
        lambda stock: stock.table(name), doc=f"{_TABLES[name]} A copy, in the file's own columns and units."
    )


class Stock(Suggesting):
    """A stock's settings and tables, checked. Nothing changes one in place: `change` gives another.

    `crablib.load` reads one from files. To build one in memory, give the settings of a params file as a dict, and
    each table as a DataFrame with the columns of its CSV file.

    Example:
        >>> catch = pd.DataFrame({"year": [2020, 2021], "fleet": "Pots", "type": "retained", "catch_t": [90, 110]})
        >>> settings = {"tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}}
        >>> crablib.Stock(settings, catch=catch).fit().ofl
        100.0
    """

    catch, survey, cpue, compositions = map(_table, ("catch", "survey", "cpue", "compositions"))
    sizes, tags, increments, ogives, growth = map(_table, ("sizes", "tags", "increments", "ogives", "growth"))
    curves, seasons, adopted, published, risk = map(_table, ("curves", "seasons", "adopted", "published", "risk"))
    area_basis, fishery = map(_table, ("area_basis", "fishery"))

    def __init__(self, settings: Mapping[str, Any], name: str = "stock", **frames: pd.DataFrame) -> None:
        more, tables = _settings_and_tables(settings, frames)
        self._checked, self._reveal = _checked(source_in_memory(more, safe_name(name)), tables, None), False

    @classmethod
    def _of(cls, checked: CheckedStock, reveal: bool = False) -> Self:
        stock = cls.__new__(cls)
        stock._checked, stock._reveal = checked, reveal
        return stock

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A stock cannot be changed in place. Make another: stock.change({name}=...).")
        super().__setattr__(name, value)

    def _instead_of(self, name: str) -> str:
        if name in self._with_defaults:
            return f'It is a setting: use setting("{name}").'
        return f'Use "fit().{name}".' if name in dir(Assessment) else super()._instead_of(name)

    @property
    def name(self) -> str:
        """That of the params file or GMACS folder, and of the stock's results folder."""
        return self._checked.name

    @property
    def title(self) -> str:
        """The stock's name in full."""
        return self._checked.params.title

    @property
    def kind(self) -> str:
        """The kind of model: "known_catch", "seasonal", "survey", "average_catch" or "areas"."""
        return self._checked.params.model.kind

    @property
    def unit(self) -> str:
        """The unit of weight of every result, such as "t" or "million_lb"."""
        return self._checked.params.units.weight

    @property
    def settings(self) -> dict[str, Any]:
        """The params file with any changes, as a nested dict. It is a copy. The frames already hold `data_changes`."""
        settings = plain_settings(self._checked.params)
        settings.pop("data_changes", None)
        if self._checked.edits_may_be_secret and not self._reveal:
            for key in {"alternatives", "models"} & settings.keys():
                settings[key] = [other for other in settings[key] if "data_changes" not in str(other)]
        return settings

    def setting(self, key: str) -> Any:
        """The value of a dotted key, or its default if the params file leaves it out.

        Example:
            >>> crablib.load("nsrkc").setting("control_rule.beta")
            0.25
        """
        return deepcopy(value_at(self._with_defaults, key))

    @cached_property
    def _with_defaults(self) -> dict[str, Any]:
        every = as_plain(self._checked.params.model_dump(by_alias=True, exclude={"data_changes", "alternatives"}))
        return every | {key: self.settings.get(key, []) for key in ("alternatives", "models")}

    @property
    def tables(self) -> list[str]:
        """The names of the tables that have rows."""
        return [name for name in _TABLES if name in specs_by_file(self._checked.params) and len(self.table(name))]

    @property
    def warnings(self) -> list[str]:
        """What is legal in the input but deserves a second look."""
        return [caution.text for caution in ranked(self._model.cautions)]

    @cached_property
    def _model(self) -> Model:
        return build_model(self._checked)

    @property
    def parameters(self) -> pd.DataFrame:
        """The model's parameters before any fit, by the names that `fixed`, `starts` and `evaluate` take.

        Each has a `start` and bounds on the model's own scale, a `phase`, whether it is `estimated`, and its `role`.
        One of a yearly set has its `year`. One that belongs to a random `process` may be a `random` effect.

        Example:
            >>> crablib.load("nsrkc").parameters.query("role == 'natural mortality'").index.tolist()
            ['large_crab_m_factor']
        """
        declared = self._model.parameters
        columns = {name: getattr(declared, name) for name in ("start", "lower", "upper", "phase", "estimated")}
        columns |= {
            "role": [str(role) for role in declared.roles],
            "year": pd.array(declared.years, dtype="Int64"),
            "process": [about.process for about in declared.about],
            "random": declared.random,
        }
        return pd.DataFrame(columns, pd.Index(declared.names, name="name"))

    @property
    def changes(self) -> list[str]:
        """How the stock departs from its files: each setting changed, and each table given in memory."""
        checked = self._checked
        if not checked.origin:
            return ["its settings and tables were given in memory"]
        settings = [each.partition("=")[0] if "data_changes" in each else each for each in checked.settings]
        return [*settings, *(f"the {name} table was changed in memory" for name in checked.edited)]

    @property
    def has_confidential(self) -> bool:
        """Whether any catch is marked confidential."""
        return self._checked.has_confidential

    @property
    def comments(self) -> pd.DataFrame:
        """The review bodies' comments in prose/replies.yaml: `body`, `meeting`, `text`, `reply` and `state`."""
        return pd.DataFrame([dict(each) for each in self._checked.prose.comments], columns=list(Comment.model_fields))

    @property
    def has_previous(self) -> bool:
        """Whether the previous assessment's tables are there to compare these with."""
        return self._checked.changes is not None

    def table(self, name: str, reveal: bool = False) -> pd.DataFrame:
        """A copy of a table, in the file's own columns and units. Confidential amounts are NaN unless revealed.

        Example:
            >>> crablib.load("nsrkc").table("survey").columns[:3].tolist()
            ['series', 'year', 'abundance_thousand_crab']
        """
        if name not in _TABLES:
            raise InputError(Problem("table", f"found {quoted(name)}, which is no table", nearest(name, _TABLES)))
        if name not in specs_by_file(self._checked.params):
            raise NotApplicable(f"This stock's {self.kind.replace('_', '-')} model reads no {name} table.")
        if (key := (name, reveal or self._reveal)) not in self._frames:
            self._frames[key] = written_frame(self._checked, *key)
        return self._frames[key].copy()

    @cached_property
    def _frames(self) -> dict[tuple[str, bool], pd.DataFrame]:
        return {}

    def change(self, settings: Mapping[str, Any] | None = None, /, **changes: Any) -> "Stock":
        """The stock with other settings or tables, checked as files are. A masked cell keeps its hidden value.

        Args:
            settings: Values by dotted key, such as {"control_rule.gamma": 0.9}.
            changes: Top-level settings, and tables as DataFrames. None removes a table.

        Example:
            >>> nsrkc = crablib.load("nsrkc")
            >>> other = nsrkc.change(natural_mortality=0.23, cpue=nsrkc.cpue.query("year != 2010"))
        """
        more, tables = _settings_and_tables(settings, changes)
        return Stock._of(_checked(changed(self._checked.source, more), tables, self._checked), self._reveal)

    def fit(
        self, *, reveal: bool = False, refit: bool = False, near: Assessment | None = None, standard_errors: bool = True
    ) -> Assessment:
        """Fit the model and give the advice. A fit of the very same data and settings is taken from the cache.

        A search that fails to converge raises nothing: its `converged` is False, and its view says so.
        This is the stock's own model. If its settings recommend or accept another, that is the first of `models`.

        Args:
            reveal: Show confidential values in the assessment's frames and charts.
            refit: Search again, whatever is cached.
            near: A similar assessment, from whose estimates the search starts. That is quicker, but the optimum
                may depend on it, so the fit is not cached.
            standard_errors: Without them a fit is quicker, and may lack intervals and chances. It is not cached.

        Example:
            >>> round(crablib.load("wairkc").fit().ofl)
            56
        """
        if not isinstance(near, Assessment | None):
            raise InputError(Problem("near", f"found a {type(near).__name__}", "Give the result of a stock's fit()."))
        how = {"refit": refit, "near": near._result if near else None, "standard_errors": standard_errors}
        return assessment_of(self._checked, results_folder() / self.name, reveal or self._reveal, **how)

    def evaluate(
        self,
        at: Assessment | Mapping[str, float] | pd.Series | str | Path | None = None,
        *,
        reveal: bool = False,
        standard_errors: bool = False,
    ) -> Assessment:
        """The model and its advice at given parameter values, without any search, as `crablib fit --at` gives them.

        Args:
            at: An assessment, or the path of a saved one (.npz), whose estimates are taken for all that this stock
                estimates. Or values by the names in `parameters`, where one that is left out keeps its start. Or,
                for a stock from GMACS, its gmacs.par, gmacs.pin or Gmacsall.out. Values in these last two forms
                replace even those that the settings fix, with a warning.
            reveal: Show confidential values in the assessment's frames and charts.
            standard_errors: Take them from the curvature at these values, which should then be an optimum.

        Example:
            >>> nsrkc = crablib.load("nsrkc")
            >>> best = nsrkc.fit()
            >>> nsrkc.evaluate({**best.parameters["estimate"], "growth_sd": 5}).objective > best.objective
            True
        """
        values = _values_at(at, self._checked, self._model)
        with working(f"Evaluating {self.name}"):
            result = assess(self._checked, at=values, standard_errors=standard_errors)
            return as_assessment(Report(result, None, reveal or self._reveal))

    def _view(self) -> tuple[str, dict[str, str], list[str]]:
        params, frames = self._checked.params, {name: self.table(name) for name in self.tables}
        rows = {"Model": f"{self.kind.replace('_', ' ')}, Tier {params.tier}", "Unit": label(self.unit)}
        rows |= views.unit_note(params.units)
        for name, frame in frames.items():
            years = frame["year"].dropna() if "year" in frame else ()
            span = f", {min(years):.0f} to {max(years):.0f}" if len(years) else ""
            rows[f".{name}"] = f"{len(frame):,} row{'s' * (len(frame) != 1)}{span}"
        changed = {"Changed": "; ".join(self.changes)} if self.changes and self._checked.origin else {}
        return f"{self.title} ({self.name})", rows | changed, self.warnings

    def __repr__(self) -> str:
        return views.as_text(*self._view())

    def _repr_html_(self) -> str:
        return views.as_html(*self._view(), ".fit()  .change(...)  .settings")

    def save(self, folder: str | Path, name: str | None = None) -> Path:
        """Write params/NAME.yaml and data/NAME/ in a folder, and return the former. Nothing is overwritten.

        The files hold confidential values in full, with their marks.

        Example:
            >>> path = crablib.load("wairkc", abc_buffer=0.5).save("my-stocks", "cautious")
            >>> crablib.load(path).setting("abc_buffer")
            0.5
        """
        return save_stock(self._checked, Path(folder).expanduser(), name or self.name)


def assessment_of(stock: CheckedStock, results: Path, reveal: bool = False, **how: Any) -> Assessment:
    """`results` is the stock's own results folder, which may hold its fit and its diagnostics."""
    with working(f"Fitting {stock.name}"):
        return as_assessment(Report(assess(stock, results=results, **how), results, reveal))


def as_assessment(report: Report) -> Assessment:
    return Assessment(report, Stock._of)


def _values_at(at: Any, stock: CheckedStock, model: Model) -> dict[str, float]:
    if isinstance(at, Assessment):
        return _estimated(at._result.fit, model)
    if isinstance(at, str | Path) and Path(at).suffix == ".npz":
        return _estimated(_saved_fit(Path(at).expanduser()), model)
    if isinstance(at, str | Path):
        from crablib._load.estimates import read_estimates

        return read_estimates(at, stock)
    if not isinstance(at, Mapping | pd.Series | None):
        remedy = "Give an assessment, a dict of values by name, or the path of a fit.npz or a gmacs.par."
        raise InputError(Problem("at", f"found a {type(at).__name__}", remedy))
    values = {} if at is None else {str(name): value for name, value in at.items()}
    for name, value in values.items():
        model.parameters.index(name, "at")
        if not (isinstance(value, Real) and math.isfinite(value)):
            remedy = "Give a number. Estimates behind a confidential catch are NaN without fit(reveal=True)."
            raise InputError(Problem(f"at[{quoted(name, 200)}]", f"found {quoted(value)}", remedy))
    return values


def _saved_fit(path: Path) -> Fit:
    if not path.is_file():
        raise InputError(Problem(str(path), "found no such file", "Give a fit.npz of a results folder, or of `save`."))
    try:
        return read_fit(path)[1]
    except UnreadableFit as error:
        raise InputError(Problem("at", f"found that {error}", "Fit the stock again.")) from None


def _estimated(fit: Fit, model: Model) -> dict[str, float]:
    """A fit's values of all that a model estimates. What the model's settings fix stays as they fix it."""
    values, declared = dict(zip(fit.names, fit.estimates.tolist(), strict=True)), model.parameters
    wanted = [name for name, estimated in zip(declared.names, declared.estimated, strict=True) if estimated]
    lacking = [name for name in wanted if name not in values] + [name for name in values if name not in declared.names]
    if lacking:
        found = f"found a fit of another model: only one of them has {quoted(lacking[0], 200)}"
        raise InputError(
            Problem("at", found, "Give a fit of this model, or start a search from it with fit(near=...).")
        )
    return {name: values[name] for name in wanted}


def _settings_and_tables(
    settings: Mapping[str, Any] | None, keywords: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame | None]]:
    if settings is not None and not (isinstance(settings, Mapping) and all(isinstance(key, str) for key in settings)):
        remedy = 'Give a dict of values by key, such as {"control_rule.gamma": 0.9}.'
        raise InputError(Problem("settings", f"found a {type(settings).__name__}", remedy))
    given = {**(settings or {}), **keywords}
    for key, value in given.items():
        if isinstance(value, pd.DataFrame) and key not in _TABLES:
            raise InputError(
                Problem(quoted(key), "found a DataFrame, but no table of that name", nearest(key, _TABLES))
            )
        if key in _TABLES and not isinstance(value, pd.DataFrame | None):
            raise InputError(Problem(key, f"found a {type(value).__name__}", "Give the table as a DataFrame."))
    return {k: deepcopy(v) for k, v in given.items() if k not in _TABLES}, {
        k: v for k, v in given.items() if k in _TABLES
    }


def _checked(source: Source, tables: Mapping[str, pd.DataFrame | None], before: CheckedStock | None) -> CheckedStock:
    stock = check(with_frames(source, tables, before))
    read = specs_by_file(stock.params)
    refuse(
        Problem(name, "found a table that this stock's model does not read", f"It reads: {', '.join(read)}.")
        for name, frame in tables.items()
        if frame is not None and name not in read
    )
    try:
        build_model(stock)
    except InputError as error:
        raise InputError(*in_python_terms(error.problems, stock.source)) from None
    return stock


def load(
    target: str | Path, settings: Mapping[str, Any] | None = None, *, reveal: bool = False, **changes: Any
) -> Stock:
    """Read and check a stock.

    Args:
        target: A name in params/, a params file, or a GMACS folder. The ten bundled stocks are aigkc, bbrkc, nsrkc,
            pibkc, pigkc, pirkc, smbkc, snow, tanner and wairkc.
        settings, changes: As `Stock.change` takes them.
        reveal: Show confidential values in this stock's frames, and in those of its fits.

    Raises:
        InputError: With every problem that could be found.

    Example:
        >>> crablib.load("nsrkc", natural_mortality=0.2).title
        'Norton Sound red king crab'
    """
    more, tables = _settings_and_tables(settings, changes)
    before = load_stock(target) if tables else None
    source = changed(before.source, more) if before else open_source(target, tuple(more.items()))
    return Stock._of(_checked(source, tables, before), reveal)


def fit(target: str | Path, settings: list[str] | tuple[str, ...] = ()) -> dict[str, Any]:
    """Fit a stock and return what `summary.json` would hold. No results folder is written.

    This is `crablib fit` for a script. In a notebook, `crablib.load(target).fit()` gives the whole Assessment.

    Args:
        target: A name in params/, a params file, or a GMACS folder.
        settings: Changes as `--set` takes them, such as "natural_mortality=0.2".

    Raises:
        InputError: Before any fit, if the input is at fault. A fit that does not converge raises nothing:
            its "converged" is False.
    """
    stock = load_stock(target, [settings] if isinstance(settings, str) else settings)
    return assess_member(lead_model(stock)).summary()
