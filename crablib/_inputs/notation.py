"""How a file writes its numbers, as its columns show it. Each column is given as its different texts."""

from collections.abc import Mapping, Sequence

from crablib._inputs import cells
from crablib._inputs.grid import WORKBOOK
from crablib._inputs.headers import Heading

Texts = Mapping[Heading, Sequence[str]]
_WHOLE_UNITS = ("crab", "lb", "kg", "g")  # in which no catch or survey is given to three decimals


def marks_of(texts: Texts, delimiter: str) -> tuple[str, str]:
    """The file's decimal mark, and the marks that it leaves open to two readings."""
    texts = {heading: own for heading, own in texts.items() if heading.column.kind in cells.NUMERIC}
    numbers = [text for own in texts.values() for text in own]
    if delimiter == WORKBOOK:  # its own numbers have points, whatever those typed as text have
        typed = cells.decimal_mark(text for text in numbers if "," in text)
        if typed == "," and not any("." in text and "," not in text for text in numbers):
            return ",", ""
        return ".", "" if typed == "." or _separates_thousands(",", texts) else ","
    if mark := cells.decimal_mark(numbers):
        return mark, ""
    usual, other = (",", ".") if delimiter == ";" else (".", ",")
    if _separates_thousands(other, texts):
        return usual, ""
    return ".", "," if delimiter == "," else ".,"


def _separates_thousands(mark: str, texts: Texts) -> bool:
    """Whether numbers such as 67,458 are whole: by their unit, or since the rest of their column is in hundreds."""
    for heading, own in texts.items():
        if any(mark in text and cells.reads_two_ways(text) for text in own):
            alike = [other for other in texts if (other.column, other.unit) == (heading.column, heading.unit)]
            most_digits = max((len(text) for other in alike for text in texts[other] if text.isdigit()), default=0)
            if most_digits == 3 or (heading.column.kind in ("weight", "count") and heading.unit in _WHOLE_UNITS):
                return True
    return False


def accounting_zeros(heading: Heading, written: Texts) -> set[int]:
    """Which texts are zeros in Excel's accounting format: a dash and up to three spaces, where a number has one."""
    own = written[heading] if heading.column.kind in cells.NUMERIC else []
    dashes = {i: len(text.lstrip()) - 1 for i, text in enumerate(own) if " " in text and text.strip() == "-"}
    if not dashes:
        return set()
    spaces = {len(text) - len(text.rstrip()) for text in own if text.rstrip()[-1:].isdigit()}
    labels = (text for other, texts in written.items() if other.column.kind in ("year", "text") for text in texts)
    widths = (3,) if any(text.endswith(" ") for text in labels) or 0 in spaces else (1, 2, 3)
    return {i for i, width in dashes.items() if width in widths and spaces <= {0, 1}}
