"""Several fits side by side."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from crablib._interface import views
from crablib._interface.estimates import Estimates
from crablib._interface.frames import Frames
from crablib._report.models import Models
from crablib._report.tables import ChapterTables
from crablib._schema.errors import InputError, Problem, Rank, nearest, quoted, refuse
from crablib.diagnostics.retrospective import terminal_errors

Run = TypeVar("Run", bound=Estimates)
_ADVICE = [
    *("year", "tier", "natural_mortality", "b_msy", "mmb_projected", "status"),
    *("f_msy", "f_ofl", "ofl", "abc", "objective", "converged"),
]
_WEIGHTS = ["b_msy", "mmb_projected", "ofl", "abc"]


class Runs(Frames, Mapping[Hashable, Run]):
    """Fits by name, with an assessment's frames and charts across them all, in the units of the first.

    Each frame has a level or column `run`. `runs[name]` is that run's own assessment.

    Attributes:
        failures: A sentence for each run that could not be fitted, and so is not here.

    Example:
        >>> pirkc = crablib.load("pirkc")
        >>> runs = crablib.compare({m: pirkc.change(natural_mortality=m).fit() for m in (0.18, 0.23)})
        >>> runs.advice["f_msy"].tolist()
        [0.18, 0.23]
    """

    def __init__(self, runs: Mapping[Any, Run], failures: Sequence[str] = (), label: str = "{}") -> None:
        self._runs, self.failures = dict(runs), list(failures)
        self._names = {label.format(f"{name:.10g}" if isinstance(name, float) else name): name for name in runs}
        if len(self._names) < len(runs):
            raise InputError(Problem("compare", "found two runs whose names read the same", "Give each its own."))
        self._models = Models({text: runs[name]._report for text, name in self._names.items()})

    @classmethod
    def _of(cls, runs: Mapping[Any, Run], models: Models) -> "Runs[Run]":
        made = cls(runs, models.failures)
        made._models = models
        return made

    def only(self, *names: Hashable) -> "Runs[Run]":
        """Some of the runs, in that order. Each keeps its colour and its line, and the units stay the same.

        Example:
            >>> models = crablib.load("pirkc").fit().models
            >>> chart = models.only("Running average", models.recommended).plot.mmb()
        """
        known = list(map(str, self._runs))
        refuse(
            Problem("only", f"found {quoted(name)}", nearest(str(name), known)) for name in names if name not in self
        )
        if not names:
            raise InputError(Problem("only", "found no name", nearest("", known)))
        texts = {name: text for text, name in self._names.items()}
        part = Runs({name: self._runs[name] for name in names}, self.failures)
        part._names = {texts[name]: name for name in names}
        part._models = self._models.only(part._names)
        return part

    @property
    def recommended(self) -> Hashable:
        """The name of the model that the author recommends. Among runs that are no chapter's, the first."""
        return self._models.listed.recommended if self._models.listed else next(iter(self))

    @property
    def accepted(self) -> str | None:
        """The name of the model that the Plan Team picked, once the params file gives it."""
        return (self._models.listed.accepted or None) if self._models.listed else None

    @property
    def tables(self) -> ChapterTables:
        """The chapter's tables across the runs, such as `tables.bridge()`."""
        return ChapterTables(self._models)

    def __getitem__(self, name: Hashable) -> Run:
        if name not in self._runs:
            raise KeyError(f"There is no run {name!r}. {nearest(str(name), map(str, self._runs))}")
        return self._runs[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    @property
    def advice(self) -> pd.DataFrame:
        """A row for each run: its tier, reference points, OFL and ABC, its objective and whether it converged."""
        rows = [[getattr(run, key) for key in _ADVICE] for run in self._runs.values()]
        frame = pd.DataFrame(rows, pd.Index(list(self._runs), name="run", tupleize_cols=False), _ADVICE)
        frame = frame.astype(dict.fromkeys(_ADVICE[2:-1], float))
        frame[_WEIGHTS] = frame[_WEIGHTS].mul([weight for weight, _ in self._models.factors.values()], axis=0)
        frame.loc[[text in self._models.withheld for text in self._names], ["ofl", "abc"]] = np.nan
        return frame

    def _with_runs(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        return rows.assign(run=rows["model"].map(self._names)), ["run"]

    def _view(self) -> tuple[str, dict[str, str], list[str]]:
        doubts = [f"Run {name} did not converge." for name, run in self._runs.items() if not run.converged]
        doubts += [
            f"Run {name}: {warning}"
            for name, run in self._runs.items()
            if run.converged
            for warning in views.flagged(run._result.concerns, Rank.UNSAFE)
        ]
        title = f"{len(self)} run{'s' * (len(self) > 1)}. Weights are in {self._models.units.weight.label}."
        return title, views.unit_note(self._models.base.params.units), [*self.failures, *doubts]

    def _instead_of(self, name: str) -> str:
        if name in _ADVICE:
            return f'Use advice["{name}"].'
        if name in dir(next(iter(self.values()))):
            return f"Each run has its own: use runs[name].{name}."
        return super()._instead_of(name)

    def _shown(self) -> pd.DataFrame:
        return self.advice.drop(columns=["f_msy", "converged"]).dropna(axis=1, how="all").round(3)

    def __repr__(self) -> str:
        return f"{views.as_text(*self._view())}\n{self._shown().to_string(max_rows=12)}"

    def _repr_html_(self) -> str:
        return views.as_html(*self._view(), ".advice  .terms  .plot.mmb()", self._shown().to_html(max_rows=12))


class Retrospective(Runs[Run]):
    """Runs by the number of years peeled off. Run 0 is the full model."""

    @property
    def errors(self) -> pd.DataFrame:
        """By peel: its last `year`, and the relative `error` of its biomass then against the full model's."""
        mmb = self.mmb["value"].rename("mmb").rename_axis(["peel", "year"]).reset_index()
        return terminal_errors(mmb, self[0].mmb["value"]).set_index("peel")

    @property
    def mohns_rho(self) -> float:
        """The mean of those errors."""
        return float(self.errors["error"].mean())

    @property
    def recruitment_rho(self) -> float:
        """The same for the recruits of each peel's last year."""
        recruits = self.recruits["value"].rename_axis(["peel", "year"]).reset_index()
        return float(terminal_errors(recruits, self[0].recruits["value"], "value")["error"].mean())

    def _view(self) -> tuple[str, dict[str, str], list[str]]:
        title, rows, warnings = super()._view()
        return title, rows | {"Mohn's rho": f"{self.mohns_rho:.3f}"}, warnings


def compare(fits: Mapping[Any, Run] | Iterable[Run]) -> Runs[Run]:
    """Set fits side by side. Those in a list are named by their `model_name`, or else by their stock.

    Example:
        >>> runs = crablib.compare({name: crablib.load(name).fit() for name in ("pigkc", "pigkc-tier4")})
        >>> runs.advice.index.tolist()
        ['pigkc', 'pigkc-tier4']
    """
    named = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits)) if isinstance(fits, Iterable) else {}
    if not named or not all(isinstance(fit, Estimates) for fit in named.values()):
        remedy = 'Give assessments by name, such as {"Base": stock.fit(), "High M": other.fit()}.'
        raise InputError(Problem("compare", "found something that is not a set of fits", remedy))
    if not isinstance(fits, Mapping):
        names = [fit.model_name or fit._result.stock.name for fit in named.values()]
        if len(set(names)) < len(names):
            raise InputError(Problem("compare", "found two fits of the same name", "Give a dict of fits by name."))
        named = dict(zip(names, named.values(), strict=True))
    return Runs(named)
