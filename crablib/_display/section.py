"""What a notebook holds: one assessment, and the means to show it."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crablib._display import notebook
from crablib._display.exhibit import Figure, Table, make
from crablib._display.markdown import to_html
from crablib._report import formats
from crablib._report.report import Report

if TYPE_CHECKING:
    from crablib._assess.result import Result


class Section:
    """A section of a stock's chapter. Its methods display; none writes a file or shows a confidential value.

    Attributes:
        kind: "known_catch", "seasonal", "survey", "average_catch" or "areas".
        tier: 1 to 5.
    """

    def __init__(self, assessment: "Result", out: Path) -> None:
        self._assessment = assessment
        self.kind = assessment.stock.params.model.kind
        self.tier = assessment.stock.params.tier
        self._report = Report(assessment, out / assessment.stock.name)
        self._out = out
        self._made: dict[str, Any] = {}

    def has(self, name: str) -> bool:
        """Whether an exhibit applies to this stock, or a fact is known and is not a no."""
        return bool(self._make(name))

    def say(self, markdown: str, **more: object) -> None:
        """Show Markdown in which each [[name]] stands for a fact, or for one of `more`.

        A bullet that holds nothing else becomes a bullet for each line of the fact.
        """
        self._say(markdown, "", more)

    def prose(self, part: str, otherwise: str = "") -> None:
        """Show a part of the author's prose, or `otherwise` if the author has not written it."""
        self._say(self._assessment.stock.prose.get(part, "").strip() or otherwise, part, {}, top_heading=4)

    def figure(self, name: str, otherwise: str = "") -> None:
        """Show the figures of an exhibit, or say `otherwise` if it has none for this stock."""
        for figure in self._items(name, Figure, otherwise):
            notebook.show_figure(figure, name)

    def table(self, name: str, otherwise: str = "") -> None:
        """Show the tables of an exhibit, or say `otherwise` if it has none for this stock."""
        tables = self._items(name, Table, otherwise)
        for i, table in enumerate(tables, 1):
            part = table.part or (str(i) if len(tables) > 1 else "")
            notebook.show_table(table, f"{name}_{part}" if part else name)

    def sliders(self) -> None:
        """Show sliders that explore other settings. They never alter the recommended advice."""
        from crablib._display.explore import show

        show(self._assessment, self._out)

    def _make(self, name: str) -> Any:
        if name not in self._made:
            self._made[name] = make(name, self._report)
        return self._made[name]

    def _items(self, name: str, kind: type, otherwise: str) -> list[Any]:
        items = [item for item in self._make(name) or () if isinstance(item, kind)]
        if not items:
            self.say(otherwise)
        return items

    def _say(self, markdown: str, name: str, more: dict[str, object], top_heading: int = 1) -> None:
        def cite(cited: str) -> str:
            value = more[cited] if cited in more else self._make(cited)
            if value is None:
                return "(not available)"
            return formats.number(value) if isinstance(value, float) else str(value)

        def items(bullet: re.Match[str]) -> str:
            lines = {f"{bullet[1]}_{i}": line for i, line in enumerate(cite(bullet[1]).splitlines())}
            more.update(lines)
            return "\n".join(f"- [[{key}]]" for key in lines)

        if markdown := re.sub(r"^- \[\[(\w+)\]\]$", items, markdown, flags=re.MULTILINE):
            notebook.show_text(to_html(markdown, cite, top_heading), name)


def _project_folder() -> Path:
    """The working folder, or its parent when a notebook is opened in notebooks/ beside params/."""
    here = Path.cwd()
    return here.parent if here.name == "notebooks" and (here.parent / "params").is_dir() else here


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
    """Assess a stock for a notebook, from a saved fit if there is a current one.

    Args:
        name: The notebook's name, for messages.
        stock: A name in params/, a params file or a GMACS folder.
        out: The folder that holds each stock's results.
        settings: Changes to the params file, each as KEY=VALUE.
        natural_mortality, maturity_size, abc_buffer: Shorthands for those settings. None changes nothing.
    """
    from crablib._assess.result import assess
    from crablib._load.load import load_stock

    notebook.check_parameters(name)
    project = _project_folder()
    shorthands = {"natural_mortality": natural_mortality, "maturity_size": maturity_size, "abc_buffer": abc_buffer}
    changes = [settings] if isinstance(settings, str) and settings else list(settings or ())
    changes += [f"{key}={value}" for key, value in shorthands.items() if value is not None]
    own = project / "params" / f"{stock}.yaml"
    loaded = load_stock(own if own.is_file() else str(stock), changes)
    results = Path(os.environ.get("CRABLIB_STAGING") or project / str(out) / loaded.name)
    return Section(assess(loaded, results=results), project / str(out))
