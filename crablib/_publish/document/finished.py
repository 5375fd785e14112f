"""A document that is ready to be written: everything in it is numbered, looked up and computed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from crablib._publish.document.arrange import without_empty_sections
from crablib._schema import document as doc
from crablib._schema.prose import Author

DEEPEST_LISTED = 4  # the lowest level of heading in the contents, where it has a number


@dataclass(frozen=True)
class Front:
    """The title block.

    Attributes:
        series: The kind of document, above the title.
        details: Below the title: the assessment's year, the model and the season.
        occasion: The meeting, the date, and whether it is a draft.
        headline: The numbers that a manager looks for first: a label, a value and a smaller line.
        alerts: Why those numbers must not be used, if they must not.
    """

    title: str
    series: str = ""
    species: str = ""
    details: tuple[str, ...] = ()
    authors: tuple[Author, ...] = ()
    occasion: tuple[str, ...] = ()
    disclaimer: str = ""
    headline: tuple[tuple[str, str, str], ...] = ()
    alerts: tuple[str, ...] = ()

    @property
    def affiliations(self) -> list[str]:
        return list(dict.fromkeys(author.affiliation for author in self.authors if author.affiliation))

    @property
    def byline(self) -> list[doc.Inlines]:
        """The authors on one line, marked if their affiliations differ, and then a line for each of those."""
        marked = len({author.affiliation for author in self.authors}) > 1
        marks = {
            name: (doc.Styled("sup", (doc.Text(str(n)),)),) * marked for n, name in enumerate(self.affiliations, 1)
        }
        names: list[doc.Inline] = []
        for n, author in enumerate(self.authors, 1):
            joint = "" if n == 1 else " and " if n == len(self.authors) else ", "
            names += [*doc.words(joint + author.name), *marks.get(author.affiliation, ())]
        emails = ", ".join(author.email for author in self.authors if author.email)
        lines = [tuple(names), *((*mark, *doc.words(name)) for name, mark in marks.items()), doc.words(emails)]
        return [line for line in lines if line]

    @property
    def subtitle(self) -> doc.Inlines:
        species = (doc.Styled("em", doc.words(self.species)), doc.Text(" · ")) if self.species else ()
        return (*species, *doc.words(" · ".join(self.details)))


@dataclass(frozen=True)
class Finished:
    """The title block and the body. `abbreviations` are those that the body uses, with their meanings."""

    front: Front
    blocks: doc.Blocks
    abbreviations: Mapping[str, str] = field(default_factory=dict)

    @property
    def contents(self) -> list[doc.Heading]:
        return [block for block in self.blocks if isinstance(block, doc.Heading) and is_listed(block)]

    @property
    def on_paper(self) -> "Finished":
        printed = tuple(block for block in self.blocks if not is_for_screen(block))
        cited = {jump.anchor for jump in doc.every(doc.Jump, printed)}
        return replace(self, blocks=without_empty_sections(printed, keep=cited))


def is_for_screen(block: doc.Block) -> bool:
    return isinstance(block, doc.OnScreen) or (isinstance(block, doc.Figure) and bool(block.sliders))


def is_listed(heading: doc.Heading) -> bool:
    return heading.level < DEEPEST_LISTED + bool(heading.number)
