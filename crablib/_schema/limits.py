"""The most that crablib reads. Each limit is well above any real assessment, and docs/data.md lists them."""

from crablib._schema.errors import InputError, Problem

FIRST_YEAR, LAST_YEAR = 1900, 2500
MAX_SIZE_CLASSES = 200
MAX_FLEETS = 100  # and series, and areas
MAX_MAGNITUDE = 1e18

MAX_TABLE_BYTES = 100_000_000  # for a workbook, once unpacked
MAX_COLUMNS = 500
MAX_ROWS = 200_000  # in a table of a data folder
MAX_RECORDS = 2_000_000  # in a table of raw records
CELLS_PER_ROW = 15  # a table may hold this many cells for each row that it is allowed
MAX_TITLE_ROWS = 50

MAX_TEXT_BYTES = 1_000_000  # a params file, or a part of the prose
MAX_YAML_DEPTH = 20
MAX_YAML_ALIASES = 200
MAX_YAML_VALUES = 100_000  # with every alias written out
MAX_EXTENDS = 10
MAX_ALTERNATIVES = 100

MAX_IMAGE_BYTES = 20_000_000  # also a bibliography
MAX_IMAGE_PIXELS = 50_000_000
MAX_PRINTED_ROWS, MAX_PRINTED_COLUMNS = 2_000, 60  # of an author's own table


def check_limit(place: str, count: int, limit: int, things: str) -> None:
    """Raise an InputError if there are more things than crablib reads."""
    if count > limit:
        remedy = f"The limit is {limit:,}. Check that this is the right file, and remove what is not needed."
        raise InputError(Problem(place, f"found too many {things} ({count:,} or more)", remedy))
