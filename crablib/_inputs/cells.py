"""What the text of one cell means: a number, a year, a date, a flag or a label."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import islice

from crablib._schema.columns import Column
from crablib._schema.errors import nearest
from crablib._schema.limits import FIRST_YEAR, LAST_YEAR, MAX_MAGNITUDE

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "-", "--", "\u2013", "\u2014", "\u2212", "."})
WITHHELD = frozenset({"conf", "conf.", "confidential"})
NUMERIC = ("number", "integer", "weight", "count", "weight_per_crab", "length")

FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "x", *WITHHELD), True)
FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0", "0.0"), False)
_SHORT_CHOICES = {"m": "male", "f": "female", "males": "male", "females": "female", "discards": "discard"}

# By decimal mark: a sign, the whole part with or without thousands separators, a fraction and an exponent.
_NUMBER = {
    mark: re.compile(
        rf"([+-]?)(\d*|[1-9]\d{{0,2}}(?P<by>[{other} '\u2019])\d{{3}}(?:(?P=by)\d{{3}})*)(?:[{mark}](\d*))?"
        r"(?:[eE]([+-]?\d{1,3}))?( ?%)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN_NUMBER = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_FILLER = re.compile(r"9(?:[, ]?9){2,}(?:[.,](?:9+|0+))?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}( ?%)?", re.ASCII)
_YEAR = re.compile(r"(\d[,. ']?\d{3})(?:[.,]0+| ?[/\u2013-] ?(\d\d|\d{4}))?", re.ASCII)
_SHORT_CRAB_YEAR = re.compile(r"(\d\d) ?[/\u2013-] ?(\d\d)", re.ASCII)
_FIRST_SHORT_YEAR = 1950
# Asterisks, daggers, superscripts, or a letter in brackets. A bare letter could be a unit.
NOTE_MARK = r"[*\u2020\u2021\xa7\xaa\xb2\xb3\xb9\u02b0-\u02b8\u02e1-\u02e3\u1d2c-\u1d5c\u1d9c\u1da0\u2070-\u2079\u207f]"
_NOTE_MARKS = re.compile(rf"(?: ?(?:{NOTE_MARK}(?:,(?=.))?|\[[a-z0-9]\]|\([a-f]\))){{1,4}}$")
_TIME = r"(?:[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?(?:Z|[+-]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}|(\d{{4}})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.ASCII)
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


class Unreadable(ValueError):
    """A cell that cannot be used. The message says what is needed, and does not quote the cell."""


def tidy(cell: str) -> str:
    """A cell without stray or unusual spaces."""
    if cell.isascii():
        return " ".join(cell.split())
    return " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\u2212", "-").split())


def without_note_mark(cell: str) -> str:
    """A cell without the mark that refers it to a footnote. A mark alone is left, as is what may be a power of ten."""
    if cell.isascii() and not cell.endswith(("*", "]", ")")):
        return cell
    marks = _NOTE_MARKS.search(cell, max(0, len(cell) - 20))
    bare = cell[: marks.start()] if marks else cell
    return cell if not bare or (bare == "10" and cell[-1].isdigit()) else bare


def is_filler(cell: str) -> bool:
    """Whether a number is all nines, as the codes for a missing value are: 999, 9999, 999.9."""
    return bool(_FILLER.fullmatch(cell))


def reads_two_ways(cell: str) -> bool:
    """Whether a number's one mark could be a decimal mark or a thousands separator."""
    return bool(_TWO_WAYS.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the numbers that can be read only one way, or None if there are none."""
    votes = {".": 0, ",": 0}
    telling = (cell for cell in cells if ("." in cell or "," in cell) and not _TWO_WAYS.fullmatch(cell))
    for cell in islice(telling, 10_000):
        for mark, pattern in _NUMBER.items():
            votes[mark] += bool(pattern.fullmatch(cell))
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def read_number(cell: str, mark: str, unsettled: str = "", percent: bool = False) -> float:
    """A number with the given decimal mark. `unsettled` holds the marks that may as well separate thousands."""
    if unsettled and _TWO_WAYS.fullmatch(cell) and any(sign in cell for sign in unsettled):
        raise Unreadable(
            f"The {'comma' if ',' in cell else 'point'} could be a decimal mark or a thousands separator, and nothing "
            "else in the file settles which. Remove the thousands separators, or add a zero to one of the decimals."
        )
    if mark == "." and _PLAIN_NUMBER.fullmatch(cell):
        value = float(cell)
    elif (parts := _NUMBER[mark].fullmatch(cell)) and (parts[2] or parts[4]) and (percent or not parts[6]):
        exponent = int(parts[5] or 0) - (2 if parts[6] else 0)
        whole = parts[2].replace(parts["by"] or " ", "")
        value = float(f"{parts[1]}{whole}.{parts[4] or 0}e{exponent}")
    elif "%" not in cell and any(map(str.isdigit, cell)) and _NUMBER["," if mark == "." else "."].fullmatch(cell):
        raise Unreadable(f'Other numbers in this file have "{mark}" as their decimal mark. Use one mark throughout.')
    else:
        raise Unreadable("A number is needed here, with no unit or note. If there is none, leave the cell empty.")
    if abs(value) > MAX_MAGNITUDE:
        raise Unreadable(f"No number may be larger than {MAX_MAGNITUDE:g}. Check it against its source.")
    return value + 0.0  # never a negative zero


def read_decimal(cell: str, mark: str) -> Decimal:
    """A number that `read_number` accepts, with the digits that it was written to, up to twelve."""
    parts = _NUMBER[mark].fullmatch(cell)
    assert parts is not None
    whole = parts[2].replace(parts["by"] or " ", "") or "0"
    value = Decimal(f"{whole}.{parts[4] or ''}e{parts[5] or 0}")
    if len(value.as_tuple().digits) > 12:  # a computed number, whose last digits are a float's noise
        value = Decimal(f"{float(value):.12g}")
    return -value if parts[1] == "-" else value


def read_year(cell: str) -> int:
    """A year, or the first year of a crab year such as 2019/20 or 19/20."""
    if short := _SHORT_CRAB_YEAR.fullmatch(cell):
        cell = f"{_FIRST_SHORT_YEAR + (int(short[1]) - _FIRST_SHORT_YEAR) % 100}/{short[2]}"
    if not (parts := _YEAR.fullmatch(cell)):
        hint = " A spreadsheet may have turned it into a date." if _YEAR_FIRST.fullmatch(cell) else ""
        raise Unreadable(f"A year is needed here, such as 2019 or 2019/20.{hint}")
    year = int(parts[1][0] + parts[1][-3:])
    if parts[2] and not str(year + 1).endswith(parts[2]):
        raise Unreadable(f"A crab year ends in the year after it starts, as in {year}/{(year + 1) % 100:02}.")
    return _checked_year(year)


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Whether dates such as 03/04/2020 start with the day, or None if the column does not settle it."""
    dates = [parts for cell in cells if (parts := _YEAR_LAST.fullmatch(cell))]
    day_first, month_first = (any(int(parts[i]) > 12 for parts in dates) for i in (1, 2))
    return None if day_first == month_first else day_first


def read_date(cell: str, day_first: bool | None) -> datetime:
    """A date, without its time of day."""
    if parts := _YEAR_FIRST.fullmatch(cell):
        year, month, day = (int(part) for part in parts.groups() if part)
    elif parts := _YEAR_LAST.fullmatch(cell):
        month, day, year = map(int, parts.groups())
        if day_first is None and day != month:
            raise Unreadable(
                "The day or the month could come first, and the other dates in the column do not settle which. "
                "Write dates as year-month-day, such as 2020-04-03."
            )
        month, day = (day, month) if day_first else (month, day)
    else:
        year = month = day = 0
        for form in _NAMED_MONTH:
            with suppress(ValueError):
                year, month, day = datetime.strptime(re.sub(r"[-,. ]+", " ", cell), form).timetuple()[:3]
    try:
        date = datetime(year, month, day)
    except ValueError:
        raise Unreadable("A date is needed here, with all four digits of its year, such as 2020-04-03.") from None
    _checked_year(year)
    return date


def read_flag(cell: str) -> bool:
    if cell.lower() not in FLAGS:
        raise Unreadable('Enter "yes" or "no", or leave the cell empty.')
    return FLAGS[cell.lower()]


def read_label(cell: str, choices: tuple[str, ...]) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", cell):
        raise Unreadable("The cell holds a control character. Type it again.")
    if not choices:
        return re.sub(r"^'(?='*[=+@#-])", "", cell)  # the apostrophe that keeps a spreadsheet from running it
    choice = cell.lower() if cell.lower() in choices else _SHORT_CHOICES.get(cell.lower())
    if choice is None or choice not in choices:
        raise Unreadable(nearest(cell.lower(), choices))
    return choice


def check_range(value: float, column: Column) -> None:
    """Refuse a number that its column does not allow."""
    if column.kind == "integer" and value != int(value):
        need = "a whole number"
    elif column.positive and value <= 0:
        need = "above zero"
    elif column.minimum is not None and value < column.minimum:
        need = "zero or more" if column.minimum == 0 else f"at least {column.minimum:g}"
    elif column.maximum is not None and value > column.maximum:
        need = f"at most {column.maximum:g}"
    else:
        return
    share = column.maximum == 1 and 1 < value <= 100
    usual = "Write a percentage as a fraction, or with its % sign." if share else "Check it against its source."
    raise Unreadable(f"The value must be {need}. {column.remedy or usual}")


def _checked_year(year: int) -> int:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise Unreadable(f"The year must be from {FIRST_YEAR} to {LAST_YEAR}. Check it against its source.")
    return year
