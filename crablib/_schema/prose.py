"""What an author writes for a stock's document: prose, the outline, and the works that they cite."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from crablib._schema.document import Blocks, Inlines
from crablib._schema.fields import Settings
from crablib._schema.review import Comment


class Author(Settings):
    name: str
    affiliation: str = ""
    email: str = ""


def _named(author: Any) -> Any:
    return {"name": author} if isinstance(author, str) else author


class Group(Settings):
    """A section of the author's own making, and the labels and files that go in it."""

    heading: str
    holds: tuple[str, ...] = ()


class Outline(Settings):
    """prose/outline.yaml. A label is written as in a reference, without the @."""

    format: Annotated[int, Field(ge=1, le=1)] = 1
    document: Literal["final", "proposed", "update"] = "final"

    title: str = ""
    authors: tuple[Annotated[Author, BeforeValidator(_named)], ...] = ()
    date: str = ""
    meeting: str = ""
    draft: bool | None = None  # None: a draft unless it is built as a submission
    disclaimer: str = ""

    sections: tuple[Group | str, ...] = ()  # the whole order, in place of the usual one
    appendices: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    before: dict[str, str] = {}  # by label: Markdown, or the name of a file of it
    after: dict[str, str] = {}
    replace: dict[str, str | None] = {}  # by the first words of a standard sentence
    captions: dict[str, str] = {}  # by label; for a section, its heading
    alt: dict[str, str] = {}
    abbreviations: dict[str, str] = {}
    exhibits: Literal["text", "end"] = "text"


@dataclass(frozen=True)
class Work:
    """An entry of the bibliography. `authors` is as cited, such as "Zheng et al.", and `names` as listed."""

    authors: str
    year: str
    names: str
    details: Inlines


def cell_key(markdown: str) -> str:
    """The key in `Prose.blocks` of a cell of the risk table."""
    return f"| {markdown} |"


@dataclass(frozen=True, eq=False)
class Prose(Mapping[str, str]):
    """The Markdown of each part of the chapter that the author has written, and all else in `prose/`.

    Attributes:
        blocks: Each text as read, by its part, or by the file name or Markdown that the outline gives.
        places: Where each key of the outline stands, by its path of keys.
        works: The bibliography, by key.
        files: Every file read, by its path from the data folder.
        comments: The records of replies.yaml. The part `comments` ends with them.
    """

    parts: Mapping[str, str] = field(default_factory=dict)
    blocks: Mapping[str, Blocks] = field(default_factory=dict, repr=False)
    outline: Outline = Outline()
    places: Mapping[tuple[str | int, ...], str] = field(default_factory=dict, repr=False)
    works: Mapping[str, Work] = field(default_factory=dict, repr=False)
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    comments: tuple[Comment, ...] = ()

    def __getitem__(self, part: str) -> str:
        return self.parts[part]

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts)

    def __len__(self) -> int:
        return len(self.parts)

    def where(self, *keys: str | int) -> str:
        return self.places.get(keys, "the outline")
