"""A data folder's prose/: the parts of the chapter, the outline and the bibliography, read and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import pandas as pd

from crablib._inputs.embedded import embedded, own_file
from crablib._inputs.replies import as_markdown, reply_blocks
from crablib._inputs.targets import files_in
from crablib._inputs.text import decode, read_bytes
from crablib._inputs.validation import validate
from crablib._inputs.yaml_document import Document, Keys, parse_yaml
from crablib._markup.bibtex import read_bibtex
from crablib._markup.maths import is_readable
from crablib._markup.numbers import parse_number
from crablib._schema import document as doc
from crablib._schema.errors import InputError, Problem, Rank, collecting, nearest, quoted, refuse, where
from crablib._schema.limits import MAX_IMAGE_BYTES, MAX_TEXT_BYTES
from crablib._schema.prose import Group, Outline, Prose, Work, cell_key
from crablib._schema.review import REPLIES, Comment, Replies, risk_cautions

PARTS = (
    *("catches", "changes", "comments", "introduction", "data", "approach", "results", "ofl", "buffer"),
    *("rebuilding", "data_gaps", "outlook", "acknowledgements", "literature", "models", "recommendation"),
)
OUTLINE = "outline.yaml"
_MOST_PROBLEMS = 20
_PREFIXES = {doc.Heading: "sec-", doc.Figure: "fig-", doc.Table: "tbl-", doc.Equation: "eq-"}


def read_prose(folder: Path, stock_name: str, sources: dict[str, str], cautions: list[Problem]) -> Prose:
    """What is in a data folder's prose/. A file in prose/<stock_name>/ replaces the shared one of its name."""
    reader = _Reader(folder, (folder / "prose", folder / "prose" / stock_name), cautions)
    prose = reader.read()
    sources |= {name: sha256(content).hexdigest() for name, content in prose.files.items()}
    refuse(reader.problems[:_MOST_PROBLEMS])
    return prose


def with_risk_table(prose: Prose, risk: pd.DataFrame, cautions: list[Problem]) -> Prose:
    """With the risk table's reasons among its blocks, checked as prose is."""
    reader, blocks = _Reader(Path(), (), cautions), {}
    reader.works = dict(prose.works)
    for row in risk.to_dict("records"):
        with collecting(reader.problems):
            blocks[cell_key(row["reason"])] = reader.cell(row["reason"], where(row, "reason"))
    refuse(reader.problems[:_MOST_PROBLEMS])
    cautions += risk_cautions(risk)
    return replace(prose, blocks={**prose.blocks, **blocks}) if blocks else prose


def is_file_name(entry: str) -> bool:
    """Whether an entry of the outline names a Markdown file, and is not a label or Markdown itself."""
    return entry.lower().endswith(".md") and "\n" not in entry


def listed_entries(outline: Outline) -> Iterator[tuple[Keys, str]]:
    """The labels and file names under `sections` and `appendices`, with their keys."""
    for i, section in enumerate(outline.sections):
        if isinstance(section, Group):
            yield from ((("sections", i, "holds", j), entry) for j, entry in enumerate(section.holds))
        else:
            yield ("sections", i), section
    yield from ((("appendices", i), entry) for i, entry in enumerate(outline.appendices))


def _texts(outline: Outline) -> Iterator[tuple[Keys, str]]:
    """Whatever in an outline is Markdown, or the name of a file of it."""
    yield from ((keys, entry) for keys, entry in listed_entries(outline) if is_file_name(entry))
    beside: dict[str, Mapping[str, str | None]] = {
        "before": outline.before,
        "after": outline.after,
        "replace": outline.replace,
        "captions": outline.captions,
    }
    yield from (((key, name), text) for key, texts in beside.items() for name, text in texts.items() if text)


def _without_empty_keys(written: Document) -> Document:
    given = written.content or {}
    given = {key: value for key, value in given.items() if value is not None} if isinstance(given, dict) else given
    return Document(given, written.places)


class _Reader:
    def __init__(self, folder: Path, homes: Sequence[Path], cautions: list[Problem]) -> None:
        self.folder, self.homes, self.cautions = folder, homes, cautions
        self.paths = {path.name.lower(): path for home in homes for path in files_in(home) if path.is_file()}
        self.problems: list[Problem] = []
        self.files: dict[str, bytes] = {}
        self.works: dict[str, Work] = {}

    def read(self) -> Prose:
        for bib in (path for name, path in self.paths.items() if name.endswith(".bib")):
            with collecting(self.problems):
                self._add_works(own_file(bib.name, bib.parent, self.folder, self._name(bib)))
        if self.problems:  # or else every citation would be reported as unknown
            return Prose()
        parts, blocks = {}, {}
        for part in PARTS:
            if path := self.paths.get(f"{part}.md"):
                with collecting(self.problems):
                    parts[part] = self._text(path)
                    blocks[part] = self._markdown(parts[part], self._name(path), path.parent)
        comments: tuple[Comment, ...] = ()
        if path := self.paths.get(REPLIES):
            with collecting(self.problems):
                comments, replies = self._replies(path)
                if comments:  # they follow whatever comments.md says
                    parts["comments"] = f"{parts.get('comments', '')}\n\n{as_markdown(comments)}".strip()
                    blocks["comments"] = (*blocks.get("comments", ()), *replies)
        outline, written = Outline(), Document({})
        if path := self.paths.get(OUTLINE):
            with collecting(self.problems):
                written = parse_yaml(self._text(path), self._name(path))
                outline = validate(_without_empty_keys(written), Outline)
            for keys, text in _texts(outline):
                with collecting(self.problems):
                    blocks[text] = self._entry(text, written.where(keys), path.parent)
        self._note_unread()
        places = {keys: written.where(keys) for keys in written.places}
        return Prose(parts, blocks, outline, places, self.works, self.files, comments)

    def _replies(self, path: Path) -> tuple[tuple[Comment, ...], doc.Blocks]:
        written = parse_yaml(self._text(path), self._name(path))
        comments = validate(_without_empty_keys(written), Replies).comments

        def read(i: int, key: str, text: str | None) -> doc.Blocks:
            with collecting(self.problems):
                return self._entry(text or "", written.where(("comments", i, key)), path.parent)
            return ()

        texts = [(each, read(i, "text", each.text), read(i, "reply", each.reply)) for i, each in enumerate(comments)]
        return comments, tuple(reply_blocks(texts))

    def cell(self, text: str, place: str) -> doc.Blocks:
        """The Markdown of a table's cell, which holds words only."""
        from crablib._markup.markdown import read_markdown

        if doc.every(doc.Embed, read_markdown(text)):
            remedy = "Embed it in the prose, and cite it here, as in @fig-map."
            raise InputError(Problem(place, "found an image or a file in a cell", remedy))
        return self._markdown(text, place, self.folder, lines=False)

    def _name(self, path: Path) -> str:
        return (path.relative_to(self.folder) if path.is_relative_to(self.folder) else Path(path.name)).as_posix()

    def _bytes(self, path: Path, limit: int = MAX_IMAGE_BYTES) -> bytes:
        if self._name(path) not in self.files:
            self.files[self._name(path)] = read_bytes(path, limit)
        return self.files[self._name(path)]

    def _text(self, path: Path) -> str:
        return decode(self._bytes(path, MAX_TEXT_BYTES), self._name(path))

    def _add_works(self, path: Path) -> None:
        for key, work in read_bibtex(decode(self._bytes(path), path.name), self._name(path)).items():
            if self.works.setdefault(key, work) != work:
                found = f"found the key {quoted(key)}, which another .bib file gives to another work"
                self.problems.append(Problem(self._name(path), found, "Rename one of them."))

    def _entry(self, text: str, place: str, start: Path) -> doc.Blocks:
        if not is_file_name(text):
            return self._markdown(text, place, start, lines=False)
        path = self.paths.get(text.lower()) or own_file(text, start, self.folder, place)
        return self._markdown(self._text(path), self._name(path), path.parent)

    def _markdown(self, text: str, name: str, start: Path, lines: bool = True) -> doc.Blocks:
        from crablib._markup.markdown import read_markdown

        def checked(node: doc.Node) -> Sequence[doc.Node] | None:
            with collecting(self.problems):
                return self._checked(node, start)
            return None

        return doc.rewrite(read_markdown(text, name, authored=True, lines=lines, problems=self.problems), checked)

    def _checked(self, node: doc.Node, start: Path) -> Sequence[doc.Node] | None:
        if isinstance(node, doc.Embed):
            node = embedded(node, start, self.folder, self._bytes, self.cautions)
        if isinstance(node, doc.Labelled) and node.label and not node.label.startswith(_PREFIXES[type(node)]):
            remedy = f'This kind of label starts with "{_PREFIXES[type(node)]}".'
            self.problems.append(Problem(node.place, f"found the label {quoted(node.label)}", remedy))
        if isinstance(node, doc.Number):
            parse_number(node)
        elif isinstance(node, doc.Maths | doc.Equation) and not is_readable(node.latex):
            remedy = r"It will print as it was typed. For a dollar sign, write \$."
            found = f"found {quoted(node.latex)}, which is not LaTeX maths"
            self.cautions.append(Problem(node.place, found, remedy, Rank.NOTE))
        elif isinstance(node, doc.Citation) and not (self.works or node.bracketed):
            found = f"found {quoted('@' + node.works[0].key)}, and no .bib file in prose/"
            remedy = r"It will print as typed. If that is meant, write \@."
            self.cautions.append(Problem(node.place, found, remedy, Rank.NOTE))
            return [doc.Text(f"@{node.works[0].key}")]
        elif isinstance(node, doc.Citation):
            self.problems += unknown_works(node, self.works)
        return [node]

    def _note_unread(self) -> None:
        """A file that nothing names may be a part with a mistyped name."""
        known = [*(f"{part}.md" for part in PARTS), OUTLINE, REPLIES]
        for path in self.paths.values():
            if self._name(path) not in self.files and not self.problems:
                remedy = f"Embed it, or name it in {OUTLINE}. {nearest(path.name, known)}"
                self.cautions.append(Problem(self._name(path), "is not a part of the chapter", remedy, Rank.NOTE))


def unknown_works(citation: doc.Citation, works: Mapping[str, Work]) -> list[Problem]:
    return [
        Problem(
            citation.place,
            f"found {quoted('@' + cited.key)}, which is not in the bibliography",
            nearest(cited.key.lower(), works) if works else "Put a BibTeX file, such as references.bib, in prose/.",
        )
        for cited in citation.works
        if cited.key.lower() not in works
    ]
