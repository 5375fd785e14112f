"""What is asked of a chapter, by the command or from Python."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from crablib._load.listed import compared
from crablib._publish.document.checklist import CHECKLIST_FILE
from crablib._publish.document.kinds import KINDS, DocumentKind
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.extras import require
from crablib._schema.stock import CheckedStock

CHAPTER_FILE = "chapter.html"
ON_REQUEST = ("chapter.pdf", "chapter.docx", CHECKLIST_FILE)
_LIBRARIES = {"html": "jinja2", "pdf": "typst", "docx": "docx"}


@dataclass(frozen=True)
class Options:
    """`formats` are those beside HTML, and `document` overrides the outline's kind of document.

    `compare` has the models that are added to those of the params file.
    """

    submission: bool = False
    formats: tuple[str, ...] = ()
    document: str | None = None
    compare: tuple[CheckedStock, ...] = ()

    def kind(self, stock: CheckedStock) -> DocumentKind:
        return KINDS[self.document or stock.prose.outline.document]

    @property
    def flags(self) -> list[str]:
        """As the command takes them."""
        pairs = [
            *(("--compare", other.target) for other in self.compare),
            *(("--format", name) for name in self.formats),
            *[("--document", str(self.document))] * bool(self.document),
        ]
        return ["--submission"] * self.submission + [word for pair in pairs for word in pair]


DRAFT = Options()


def checked_options(
    submission: bool,
    formats: str | Iterable[str],
    document: str | None,
    compare: Iterable[str | Path | CheckedStock] = (),
) -> Options:
    """Raises InputError for an unknown choice, or a format whose library is not installed."""
    asked = [str(name).lower() for name in ([formats] if isinstance(formats, str) else formats)]
    for name in asked:
        if name not in _LIBRARIES:
            raise InputError(Problem("--format", f"found {quoted(name)}", nearest(name, _LIBRARIES)))
    require("--format", *(_LIBRARIES[name] for name in dict.fromkeys(asked)))
    if document is not None and document not in KINDS:
        raise InputError(Problem("--document", f"found {quoted(document)}", nearest(str(document), KINDS)))
    others = tuple(compared(other) for other in compare)
    return Options(bool(submission), tuple(name for name in ("pdf", "docx") if name in asked), document, others)
