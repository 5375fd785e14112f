"""A BibTeX file as works in the author-year style of fisheries journals."""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from crablib._schema.document import Inline, Inlines, Link, Styled, Text, plain, printable
from crablib._schema.errors import InputError, Problem, quoted
from crablib._schema.prose import Work

_ITALIC = re.compile(r"\\(?:textit|emph)\{((?:[^{}]|\{[^{}]*\})*)\}|\{\\(?:it|em) ((?:[^{}]|\{[^{}]*\})*)\}")
_ISSUERS = ("series", "type", "publisher", "institution", "organization", "school", "howpublished")


def read_bibtex(text: str, name: str) -> dict[str, Work]:
    """The works by their keys, in lower case as BibTeX compares them."""
    from pybtex.database import parse_string
    from pybtex.exceptions import PybtexError

    try:
        return {key.lower(): _work(entry) for key, entry in parse_string(text, "bibtex").entries.items()}
    except PybtexError as error:
        line = getattr(error, "lineno", None)
        remedy = "Close every brace, put a comma after each field, and give each entry a key of its own."
        found = f"found BibTeX that cannot be read: {quoted(error, 200)}"
        raise InputError(Problem(f"{name}, line {line}" if line else name, found, remedy)) from None


def _unicode(latex: str) -> str:
    import latexcodec  # noqa: F401  (it registers the codec)

    text = latex
    if re.search(r"[\\~`]|--|''", latex):  # decoding is slow, and a shared bibliography is long
        with suppress(ValueError):
            text = codecs.decode(re.sub(r"(?<!\\)%", r"\\%", latex), "ulatex")  # type: ignore[call-overload]
    text = printable(re.sub(r"\\text[a-z]{2}(?=\{)|[{}]", "", text).replace("\\$", "$"))
    return " " * latex.startswith(" ") + " ".join(text.split()) + " " * (latex.endswith(" ") and bool(text.strip()))


def _styled(latex: str) -> Inlines:
    """A title, with the names of species in italics."""
    nodes: list[Inline] = []
    for i, part in enumerate(_ITALIC.split(latex)):
        if part:
            nodes.append(Styled("em", (Text(_unicode(part)),)) if i % 3 else Text(_unicode(part)))
    return tuple(nodes)


def _surname(person: Any) -> str:
    return _unicode(" ".join(person.prelast_names + person.last_names))


def _names(people: Sequence[Any]) -> str:
    """Zheng, J., G. H. Kruse and L. Fair."""
    names = []
    for i, person in enumerate(people):
        given = re.findall(r"(-?[^\W\d])[^\s.-]*", _unicode(" ".join(person.first_names + person.middle_names)))
        initials = " ".join(f"{letter}." for letter in given).replace(" -", "-")
        parts = [_surname(person), initials] if i == 0 else [f"{initials} {_surname(person)}".strip()]
        names.append(", ".join(filter(None, [*parts, _unicode(" ".join(person.lineage_names))])))
    *first, last = names or [""]
    return f"{', '.join(first)}{',' * (len(first) == 1 and ',' in first[0])} and {last}" if first else last


def _work(entry: Any) -> Work:
    def field(name: str) -> str:
        return _unicode(entry.fields.get(name, "")).strip()

    people = entry.persons.get("author") or entry.persons.get("editor") or []
    surnames = [_surname(person) for person in people] or [next(filter(None, map(field, _ISSUERS[2:])), "Anonymous")]
    authors = f"{surnames[0]} et al." if surnames[2:] or "others" in surnames else " and ".join(surnames)
    pages, number = re.sub(r"\s*[-–]+\s*", "–", field("pages")), field("number")
    sentences = [_styled(entry.fields.get("title", ""))]
    if journal := field("journal") or field("journaltitle"):
        volume = field("volume") + f"({number})" * bool(number)
        sentences.append((Text(f"{journal} {': '.join(filter(None, [volume, pages]))}".strip()),))
    else:
        if book := entry.fields.get("booktitle"):
            sentences.append((Text("In "), *_styled(book), Text(f", pages {pages}" * bool(pages))))
        issuer = ", ".join(filter(None, [*map(field, _ISSUERS), number, field("address")]))
        sentences.append((Text(issuer),))
    sentences.append(_styled(entry.fields.get("note", "")))
    details = [
        node
        for sentence in sentences
        if (text := plain(sentence).strip())
        for node in (*sentence, Text(" " if text[-1] in ".?!" else ". "))
    ]
    doi = re.sub(r"^https?://(dx\.)?doi\.org/", "", entry.fields.get("doi", ""))
    address = printable(f"https://doi.org/{doi}" if doi else entry.fields.get("url", "")).replace("\\", "")
    if address.startswith(("http://", "https://")):
        details.append(Link(quote(address, safe="/:?#&=%+@,;~()"), (Text(address),)))
    return Work(authors, field("year") or field("date")[:4] or "n.d.", _names(people) or authors, tuple(details))
