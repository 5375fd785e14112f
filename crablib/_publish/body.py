"""Executed notebooks become the body of a chapter: text, numbered figures and tables, and no code."""

import html
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from crablib._publish.markdown import cited, to_html
from crablib._report.formats import plain, subscripted
from crablib._schema.errors import InputError, Problem, nearest

_HEADING = re.compile(r"<h([23])>(.*?)</h\1>", re.DOTALL)
_TAG = re.compile(r"<[^>]*>")
_VEGA_LITE = re.compile(r"application/vnd\.vegalite\.v\d+[+.]json")
_LONG_TABLE = 25  # rows beyond which a table scrolls on a screen


@dataclass(frozen=True)
class Entry:
    """A line of the table of contents, or of the list of figures or tables."""

    anchor: str
    text: str
    level: int = 2


@dataclass
class Body:
    """What the notebooks showed, in order.

    Attributes:
        blocks: HTML.
        charts: Vega-Lite specifications. An element's `data-chart` is a position in this list.
        csv: The text of each table, by its file's name.
    """

    blocks: list[str] = field(default_factory=list)
    charts: list[Mapping[str, Any]] = field(default_factory=list)
    csv: dict[str, str] = field(default_factory=dict)
    headings: list[Entry] = field(default_factory=list)
    figures: list[Entry] = field(default_factory=list)
    tables: list[Entry] = field(default_factory=list)
    _labels: dict[str, list[int]] = field(default_factory=dict)
    _notebook: str = ""
    _appendices: int = 0

    def add_notebook(self, name: str, notebook: Mapping[str, Any], is_appendix: bool = False) -> None:
        self._notebook = name
        cells = [cell for cell in notebook["cells"] if "notebook-only" not in cell["metadata"].get("tags", ())]
        if is_appendix:
            cells = self._as_appendix(name, cells)
        for cell, following in zip(cells, [*cells[1:], cells[-1] if cells else None], strict=False):
            kinds = [
                output.get("metadata", {}).get("crablib", {}).get("kind") for output in following.get("outputs", ())
            ]
            if "explains-next" in cell["metadata"].get("tags", ()) and list(filter(None, kinds))[:1] == ["absent"]:
                continue
            if cell["cell_type"] == "markdown":
                self._add_markdown(cell["source"], 3 if is_appendix else 2)
            for output in cell.get("outputs", ()):
                self._add_output(output)

    def _as_appendix(self, name: str, cells: list[Any]) -> list[Any]:
        """Add its heading, which is the notebook's own title if it has one, and give the cells that follow."""
        title = plain(name)
        first = next((i for i, cell in enumerate(cells) if cell["cell_type"] == "markdown"), None)
        if first is not None and (own := re.match(r"\s*# +(.+)\n?", cells[first]["source"])):
            title = own[1]
            cells = [
                *cells[:first],
                {**cells[first], "source": cells[first]["source"][own.end() :]},
                *cells[first + 1 :],
            ]
        self._appendices += 1
        self._add_markdown(f"## Appendix {chr(ord('A') + self._appendices - 1)}. {title}", 2)
        return cells

    def _add_markdown(self, markdown: str, top_heading: int) -> None:
        def later(label: str) -> str:
            return f'<a data-reference="{label}" data-notebook="{html.escape(self._notebook)}"></a>'

        self._add_text(to_html(markdown, top_heading, later))

    def resolve_references(self) -> None:
        """Give each reference its number, once every figure and table has one."""

        def link(match: re.Match[str]) -> str:
            word, numbers = "Figure" if match[1].startswith("fig") else "Table", self._labels.get(match[1])
            if not numbers:
                found = f"found @{match[1]}, which is no figure or table of the chapter"
                raise InputError(Problem(f"{html.unescape(match[2])}.ipynb", found, nearest(match[1], self._labels)))
            return f'<a href="#{word.lower()}-{numbers[0]}">{cited(word, numbers)}</a>'

        self.blocks = [
            re.sub(r'<a data-reference="([^"]*)" data-notebook="([^"]*)"></a>', link, block) for block in self.blocks
        ]

    def _label(self, label: str, number: int) -> None:
        """A label belongs to its first run of figures or tables."""
        numbers = self._labels.setdefault(label, [])
        if not numbers or numbers[-1] == number - 1:
            numbers.append(number)

    def _add_output(self, output: Mapping[str, Any]) -> None:
        data, about = output.get("data", {}), output.get("metadata", {}).get("crablib", {})
        spec = next((value for mime, value in data.items() if _VEGA_LITE.fullmatch(mime)), None)
        if about.get("kind") in ("caption", "code"):
            return
        if "markdown" in about:
            self._add_markdown(about["markdown"], about["top_heading"])
        elif about.get("kind") == "table":
            self._add_table(data["text/html"], about)
            self._label(f"tbl-{about['name']}", len(self.tables))
        elif about.get("kind") == "sliders" and spec:
            self._add_figure(about["html"] + self._chart(spec, about["alt"]), about["caption"], "sliders")
        elif spec:
            caption, _, alt_text = str(spec.get("description", "")).partition("\n\n")
            caption = about.get("caption", caption or (spec["title"] if isinstance(spec.get("title"), str) else ""))
            self._add_figure(self._chart(spec, about.get("alt") or alt_text or caption or "Chart"), caption)
            self._label(f"fig-{about.get('name', '')}", len(self.figures))
        else:
            self._add_plain(data, output)

    def _add_plain(self, data: Mapping[str, Any], output: Mapping[str, Any]) -> None:
        """Text, and whatever an author's own cell shows or prints."""
        if "text/html" in data:
            self._add_text(data["text/html"])
        elif "text/markdown" in data:
            self._add_markdown(data["text/markdown"], 2)
        elif "image/png" in data:
            alt = output["metadata"].get("image/png", {}).get("alt", "Image")
            source = html.escape("".join(data["image/png"].split()))
            self._add_figure(f'<img src="data:image/png;base64,{source}" alt="{html.escape(alt)}">', "")
        elif text := data.get("text/plain") or output.get("name") == "stdout" and output["text"]:
            self.blocks.append(f"<pre>{html.escape(text)}</pre>")

    def _add_text(self, markup: str) -> None:
        self.blocks.append(_HEADING.sub(self._anchored, markup))

    def _anchored(self, heading: re.Match[str]) -> str:
        text = html.unescape(_TAG.sub("", heading[2]))
        anchor = _unused(f"section-{_slug(text, '-')}", (entry.anchor for entry in self.headings))
        self.headings.append(Entry(anchor, text, int(heading[1])))
        return f'<h{heading[1]} id="{anchor}">{heading[2]}</h{heading[1]}>'

    def _chart(self, spec: Mapping[str, Any], alt: str) -> str:
        self.charts.append(spec)
        return (
            f'<div class="chart" data-chart="{len(self.charts) - 1}" role="img" aria-label="{html.escape(alt)}"></div>'
        )

    def _add_figure(self, markup: str, caption: str, kind: str = "plot") -> None:
        anchor, numbered = _caption("Figure", caption, self.figures)
        self.blocks.append(f'<figure class="{kind}" id="{anchor}">{markup}{numbered}</figure>')

    def _add_table(self, markup: str, about: Mapping[str, str]) -> None:
        rows = markup.count("<tr>") - 1
        more = f' <span class="on-screen">Scroll for all {rows:,} rows.</span>' if rows > _LONG_TABLE else ""
        anchor, numbered = _caption("Table", about["caption"], self.tables, more)
        size = "long" if rows > _LONG_TABLE else "short" if rows <= 15 else ""
        self.blocks.append(f'<figure class="table {size}" id="{anchor}">{numbered}{markup}</figure>')
        name = _slug(about["file"], "_")
        if about["csv"] not in (text for other, text in self.csv.items() if other.partition("-")[0] == name):
            self.csv[_unused(name, self.csv)] = about["csv"]


def _caption(word: str, caption: str, listed: list[Entry], more: str = "") -> tuple[str, str]:
    """Number a figure or table, and give its anchor and its caption's HTML."""
    number = len(listed) + 1
    listed.append(Entry(f"{word.lower()}-{number}", caption))
    return listed[-1].anchor, f"<figcaption><b>{word} {number}.</b> {subscripted(caption)}{more}</figcaption>"


def _slug(text: str, joint: str) -> str:
    """Text reduced to what is safe in an anchor or a file name."""
    return joint.join(re.findall(r"[a-z0-9]+", text.lower()))[:80] or "untitled"


def _unused(name: str, used: Iterable[str]) -> str:
    taken = set(used)
    return next(n for n in (name, *(f"{name}-{i}" for i in range(2, len(taken) + 2))) if n not in taken)
