"""What a notebook holds: one assessment, and the means to put words, figures and tables into its chapter."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, cast

import pandas as pd

from crablib._by_name import names
from crablib._inputs.prose import PARTS
from crablib._inputs.targets import results_folder, working_folder
from crablib._interface.assessment import Assessment
from crablib._interface.findings import Diagnostic
from crablib._interface.runs import Runs
from crablib._interface.stock import as_assessment, assessment_of
from crablib._load.listed import list_models
from crablib._load.load import load_stock
from crablib._markup.numbers import NUMERIC
from crablib._publish import outputs, snapshot
from crablib._publish.including import run_inside
from crablib._publish.notebook_files import read_notebook
from crablib._publish.numbers import Numbers
from crablib._publish.parameters import check_parameters
from crablib._publish.placeholders import as_markdown, with_cited
from crablib._report import formats
from crablib._report.fitted_models import fit_models
from crablib._report.formats import plain
from crablib._report.table import TableList
from crablib._report.verdicts import BETTER_OPTIMUM
from crablib._schema import document as doc
from crablib._schema.errors import InputError, NotApplicable, Problem, nearest, quoted
from crablib._schema.suggesting import Suggesting
from crablib.plots.forms import Figure
from crablib.plots.vega_lite import enable, figures_of, is_chart

_log = logging.getLogger("crablib")
_WORDS = {"fig": "Figure", "tbl": "Table"}


@dataclass(frozen=True)
class Reference:
    """A figure or table that was shown. In a sentence it becomes its number in the chapter, such as "Figure 28"."""

    label: str

    def __str__(self) -> str:
        return f"@{self.label}" if self.label else ""

    def _ipython_display_(self) -> None:
        """At the end of a cell it shows nothing."""


class Section(Suggesting):
    """A section of a stock's chapter, from `open_section`. Its methods display, and none writes a file.

    Attributes:
        assessment: The chapter's fit, with confidential values masked.
        kind: "known_catch", "seasonal", "survey", "average_catch" or "areas".
        tier: 1 to 5.

    Example:
        >>> section = crablib.open_section("mine", stock="wairkc")
        >>> fit = section.assessment
        >>> catch = section.table(fit.total_catch.tail(3), caption="Recent catch.")  # doctest: +SKIP
        >>> section.say(f"The OFL is {fit.amount(fit.ofl)} ({catch}).")  # doctest: +SKIP
    """

    def __init__(self, assessment: Assessment, name: str = "section") -> None:
        self.assessment, self.kind, self.tier = assessment, assessment.kind, assessment.rule.tier
        self._name, self._area, self._whole = name, "", assessment
        self._numbers: dict[str, list[int]] = {}
        self._said: set[str] = set()
        self._made_by_name: dict[tuple[str, str], Any] = {}

    def __repr__(self) -> str:
        return f'Section "{self._name}" of the chapter on {self.assessment.title}. Its fit is .assessment'

    @property
    def models(self) -> Runs[Assessment]:
        """The chapter's models by name. The first is `assessment`, which gives the advice."""
        return self._whole.models

    def say(self, markdown: str, **more: object) -> None:
        """Show Markdown, with $maths$. Put text from a table through `crablib.words.plain`, so that it stays text.

        As in the author's prose, [[name]] stands for a fact such as `ofl`, or for one of `more`.
        """
        self._say(markdown, "text", more=more)

    def note(self, markdown: str) -> None:
        """Say something that is for the author, such as what is missing or which command to run."""
        self._say(markdown, "note")

    def prose(self, part: str, otherwise: str = "", missing: str = "") -> None:
        """Show a part of the author's prose. If it is not written, say `otherwise`, or note that it is `missing`."""
        written = self.assessment._result.stock.prose
        if part not in written and part not in PARTS:
            self._warn(f"There is no part of the prose called {quoted(part)}. {nearest(part, PARTS)}")
        if written.get(part, "").strip():
            outputs.show_text(written[part], part, "text", 4, self._look_up, written.blocks[part])
        elif otherwise:
            self._say(otherwise, "text", part, top_heading=4)
        else:
            self._say(missing, "note", part)

    def verdict(self, diagnostic: Diagnostic, alarm: bool = False, model: str = "") -> None:
        """Say what an analysis found, or that it does not apply, or note how to run it.

        `alarm` makes it stand out, and `model` says whose it is.
        """
        text = f"Model {plain(model)}: " * bool(model) + as_markdown(diagnostic.verdict)
        kind = "note" if diagnostic.pending else "text" if diagnostic else "absent"
        self._say(f"> {text.replace(BETTER_OPTIMUM, f'**{BETTER_OPTIMUM}**')}" if alarm else text, kind)

    def figure(self, name: Any, otherwise: str = "", *, caption: str = "", label: str = "", alt: str = "") -> Reference:
        """Show an Altair chart as a numbered figure, and return the reference by which a sentence can cite it.

        Args:
            name: The chart. One from `assessment.plot` brings its own caption and alt text.
            otherwise: For a figure that is given by name, what to say if the stock has none.
            label: Lets any notebook, and the prose, cite it as @fig-LABEL.
        """
        if isinstance(name, str):
            if (chart := self._by_name("figure", name, otherwise)) is None:
                return Reference("")
            name, label, otherwise = chart, label or name, ""
        if not is_chart(name):
            raise InputError(Problem("section.figure", f"found a {type(name).__name__}", "Give an Altair chart."))
        caption, figures = caption or otherwise, figures_of(name)
        if caption or alt:
            usual = figures[0] if len(figures) == 1 else Figure(name, "", "")
            figures = [Figure(name, caption or usual.caption, alt or usual.alt or caption)]
        label = self._label("fig", label, figures[0].caption)
        for figure in figures:
            figure = replace(figure, caption=self._area_caption(figure.caption))
            outputs.show_figure(figure, label, self._numbered("fig", label))
        return Reference(f"fig-{label}")

    def table(
        self,
        name: Any,
        otherwise: str = "",
        *,
        caption: str = "",
        label: str = "",
        note: str = "",
        decimals: Mapping[str, int] | None = None,
    ) -> Reference:
        """Show a DataFrame as a numbered table, and return the reference by which a sentence can cite it.

        Args:
            name: A DataFrame or Series, or what a method of `assessment.tables` gives.
            otherwise: For a table that is given by name, what to say if the stock has none.
            label: Lets any notebook, and the prose, cite it as @tbl-LABEL. It also names the table's CSV file.
            note: Plain text to go beneath.
            decimals: By column, where three significant digits will not do.
        """
        if isinstance(name, str):
            if not (made := self._by_name("table", name, otherwise)):
                return Reference("")
            name, label = made, label or name
        if isinstance(name, pd.DataFrame | pd.Series):
            tables = TableList([outputs.table_of(name, caption or otherwise)])
        elif isinstance(name, TableList):
            tables, label = name, label or name.name
        else:
            raise InputError(Problem("section.table", f"found a {type(name).__name__}", "Give a DataFrame."))
        label = self._label("tbl", label, tables[0].caption)
        for i, table in enumerate(tables, 1):
            part = table.part or (str(i) if len(tables) > 1 else "")
            looks = {"note": note or table.note, "decimals": {**table.decimals, **(decimals or {})}}
            table = replace(table, caption=self._area_caption(caption or table.caption), **looks)  # type: ignore[arg-type]
            outputs.show_table(
                table, label, f"{label}_{part}" if part else label, self._numbered("tbl", label), self._look_up
            )
        return Reference(f"tbl-{label}")

    @contextmanager
    def optional(self, otherwise: str | None = None) -> Iterator[None]:
        """A block that ends quietly at anything that does not apply to the stock, and says why, or `otherwise`.

        A Markdown cell tagged `explains-next` leaves the chapter if the next cell starts by saying so.
        """
        try:
            yield
        except NotApplicable as reason:
            self._say(plain(reason) if otherwise is None else otherwise, "absent")

    def include(self, notebook: str, area: str = "") -> None:
        """Run another notebook here, such as "methods/two_season", on this assessment or on one of its areas.

        Its cells tagged `parameters` and `opening` are passed over, and it finds `section` and `crablib` defined.
        """
        import crablib

        name, section = notebook.removesuffix(".ipynb"), copy(self)
        if area:
            section.assessment, section._area = cast(Assessment, self.assessment.area(area)), area
            section.kind = section.assessment.kind

        def say(markdown: str, output: str) -> None:
            """Words are said once, however many areas they serve. A heading names its area."""
            heading, _, words = markdown.partition("\n") if markdown.startswith("#") else ("", "", markdown)
            heading += f" ({plain(area)})" * bool(heading and area)
            self._say(f"{heading}\n{'' if words in self._said else words}".strip(), "text", output, top_heading=4)
            self._said.add(words)

        shared = snapshot.current()
        text = (shared.notebooks.get(name) if shared else None) or read_notebook(name)
        run_inside(
            name, text, {"section": section, "crablib": crablib}, say, lambda why: self._say(plain(why), "absent")
        )

    def sliders(self, *names: str) -> None:
        """Show the sliders of `assessment.explore`. They never alter the recommended advice."""
        with self.optional():
            if (shared := snapshot.current()) and not shared.sliders:  # as in a submission
                raise NotApplicable("")
            self.assessment.explore(*names)._ipython_display_()

    def has(self, name: str) -> bool:
        """Whether a figure or table of this name applies to the stock, or a fact is known and is not a no."""
        return any(self._made(kind, name) for kind in names.kinds_of(name))

    def _made(self, kind: str, name: str) -> Any:
        if (kind, name) not in self._made_by_name:
            self._made_by_name[kind, name] = names.make(kind, name, self.assessment)
        return self._made_by_name[kind, name]

    def _by_name(self, kind: str, name: str, otherwise: str) -> Any:
        if kind not in (kinds := names.kinds_of(name)):
            self._warn(f"section.{kind} has nothing to show for {quoted(name)}, which is a {kinds[0]}.")
        elif (made := self._made(kind, name)) is None:
            self.say(otherwise)
        else:
            return made

    def _warn(self, text: str) -> None:
        _log.warning(text)
        self.note(plain(text))

    def _say(
        self, markdown: str, kind: str, name: str = "", more: Mapping[str, object] | None = None, top_heading: int = 1
    ) -> None:
        def cite(key: str) -> str:
            if key in NUMERIC and key not in (*(more or ()), *names.NAMES):
                return Numbers(self.models)(doc.Number(key, "the notebook"))
            value = more[key] if more and key in more else self._made(names.kinds_of(key)[0], key)
            if value is None:
                return formats.NOT_AVAILABLE
            return formats.number(value) if isinstance(value, float) else str(value)

        if (markdown := with_cited(markdown, cite)) or kind == "absent":
            outputs.show_text(markdown, name, kind, top_heading, self._look_up)

    def _area_caption(self, caption: str) -> str:
        return f"{self._area}. {caption}" if self._area else caption

    def _label(self, kind: str, label: str, caption: str) -> str:
        if label and not re.fullmatch(r"\w([\w-]*\w)?", label, re.ASCII):
            raise InputError(
                Problem("label", f"found {quoted(label)}", "Use letters, digits, hyphens and underscores.")
            )
        if label and not self._area:
            self._numbers.pop(f"{kind}-{label}", None)  # the cell is being run again
            return label
        words = re.findall(r"[a-z0-9]+", f"{label or f'{self._name} {caption}'} {self._area}".lower())
        stem = "_".join(words)[:60].strip("_") or "own"
        labels = (stem if i == 1 else f"{stem}_{i}" for i in count(1))
        return next(each for each in labels if f"{kind}-{each}" not in self._numbers)

    def _numbered(self, kind: str, label: str) -> str:
        """The next number within this notebook."""
        number = 1 + max(
            (n for key, numbers in self._numbers.items() if key.startswith(kind) for n in numbers), default=0
        )
        self._numbers.setdefault(f"{kind}-{label}", []).append(number)
        return f"{_WORDS[kind]} {number}"

    def _look_up(self, node: doc.Node) -> doc.Inlines | None:
        """A number's value, or an exhibit's number within this notebook. The chapter looks up its own."""
        if isinstance(node, doc.Number):
            try:
                return doc.words(Numbers(self.models)(node))
            except InputError as error:
                return (doc.Code(error.problems[0].text),)
        if isinstance(node, doc.Reference):
            for label, (first, *rest) in self._numbers.items():
                if doc.slug(label) == node.label:
                    return doc.words(
                        f"{_WORDS[label[:3]]}s {first}–{rest[-1]}" if rest else f"{_WORDS[label[:3]]} {first}"
                    )
        return None


def open_section(
    name: str,
    *,
    stock: str | Path,
    out: str | Path = "results",
    settings: str | Sequence[str] | None = (),
    natural_mortality: float | None = None,
    maturity_size: float | None = None,
    abc_buffer: float | None = None,
) -> Section:
    """Assess a stock for a notebook, from a saved fit if there is a current one, and have Altair draw in its style.

    Within a chapter, every notebook gets the very inputs and fit that the chapter started with.

    Args:
        name: The notebook's name, for messages.
        stock: A name in params/, a params file or a GMACS folder.
        out: The folder that holds each stock's results.
        settings: Changes to the params file, each as KEY=VALUE.
        natural_mortality, maturity_size, abc_buffer: Shorthands for those settings. None changes nothing.
    """
    check_parameters(name)
    enable()
    shorthands = {"natural_mortality": natural_mortality, "maturity_size": maturity_size, "abc_buffer": abc_buffer}
    changes = [settings] if isinstance(settings, str) and settings else list(settings or ())
    changes += [f"{key}={value}" for key, value in shorthands.items() if value is not None]
    if (shared := snapshot.current()) and shared.is_of(stock):
        if not (changes := [change for change in changes if change not in shared.stock.settings]):
            return Section(shared.assessment, name)
    elif (own := working_folder() / "params" / f"{stock}.yaml").is_file():
        stock = own
    loaded = load_stock(stock, changes)
    if loaded.params.accepted_model or loaded.params.recommended_model:
        return Section(as_assessment(fit_models(list_models(loaded), results_folder(out)).lead), name)
    return Section(assessment_of(loaded, results_folder(out) / loaded.name), name)
