"""Dates as an author writes them, with English months whatever the locale."""

import re
from contextlib import suppress
from datetime import date

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_NUMBERS = {name.lower(): number for number, name in enumerate(_MONTHS, 1)}
_CRAB_YEAR_STARTS = 7


def meeting_date(text: str) -> str:
    """As "February 2024" or "5 February 2024", however it was written."""
    iso = re.fullmatch(r"(?P<year>\d{4})-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?", text)
    if parts := iso or re.fullmatch(r"(?:(?P<day>\d\d?) )?(?P<month>[A-Za-z]+) (?P<year>\d{4})", text):
        with suppress(ValueError):
            month = _NUMBERS.get(parts["month"].lower()) or int(parts["month"])
            day = date(int(parts["year"]), month, int(parts["day"] or 1))
            return f"{day.day} " * bool(parts["day"]) + f"{_MONTHS[month - 1]} {day.year}"
    raise ValueError("a meeting needs its date, such as 2024-02, 2024-02-05 or February 2024")


def day_and_month(text: str) -> str:
    """As "15 February", or nothing."""
    if re.fullmatch(r"\d\d? [A-Za-z]+", text):
        with suppress(ValueError):
            return meeting_date(f"{text} 2001").removesuffix(" 2001")
    if text:
        raise ValueError("give a day and a month, such as 15 February")
    return text


def date_in_season(day: str, year: int, style: str) -> str:
    """A day and month with the calendar year in which it falls. A crab year starts on 1 July."""
    return f"{day} {year + (style == 'crab_year' and _NUMBERS[day.split()[1].lower()] < _CRAB_YEAR_STARTS)}"
