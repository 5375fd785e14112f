"""How a table declares its columns, so that one reader can read and check them all."""

from dataclasses import dataclass, replace
from typing import Literal, Self

Kind = Literal["year", "integer", "number", "text", "flag", "date", "weight", "count", "weight_per_crab", "length"]


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes:
        name: Its name in the DataFrame.
        kind: Weights, counts, weights per crab and lengths carry a unit in the file's header
            (`catch_thousand_lb`), and are converted to the stock's units; lengths to mm.
        headers: What the file may call it, before any unit. By default, `name`.
        required: Whether the file must have it. An absent column is filled with `default`.
        may_be_empty: Whether a required column may have empty cells. An empty cell becomes `default`.
        default: None stands for missing, which is NaN in the DataFrame ("" for text).
        choices: The only texts allowed, in lower case.
        minimum, maximum: Inclusive limits.
        positive: Whether zero is refused too.
        remedy: Added to the message when a value is out of range.
        codes: What a file may write in place of a text, as (code, text). The text "" is an empty cell.
        bare_unit: The unit of a header that gives none, where one convention is universal.
    """

    name: str
    kind: Kind = "number"
    headers: tuple[str, ...] = ()
    required: bool = True
    may_be_empty: bool = False
    default: float | str | bool | None = None
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    remedy: str = ""
    codes: tuple[tuple[str, str], ...] = ()
    bare_unit: str = ""


@dataclass(frozen=True)
class TableSpec:
    """One table of a data folder.

    Attributes:
        files: File names without the extension. Those that exist are read and stacked.
        columns: Its columns. The reader adds `file` and `line`, for messages.
        key: Columns that identify a row. A repeat is an error, and rows are sorted by them.
        one_of: Columns of which the file needs at least one.
        by_size: The column that a file may spread wide, with a header for each size class (`68.5_mm`).
            The DataFrame is always long, with a `size` column. An empty cell of it gives no row.
        guarded: The columns that a row's `confidential` mark hides. `Conf` in one of them sets the mark.
        pooled: The series whose empty size classes are meant, since the model pools them. They get no caution.
        blanks_may_be_zero: Whether it holds samples, in which a class with no crab may be left empty.
        last_class_pools: Whether a sample's last value includes all larger crab, so that empty classes may follow.
        by_fleet: Whether a file may spread `one_of` wide, with a header for each fleet or type (`Pot discards (t)`).
        fleets, edges: The model's fleets, and the edges of its size classes in each area, which headers may name.
        announced: The columns whose default is a guess in this model, so that it gets a caution.
        keeps_printed: Whether the reader adds a column `printed`, with each row's numbers as the file has them.
    """

    files: tuple[str, ...]
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()
    by_size: str | None = None
    guarded: tuple[str, ...] = ()
    pooled: tuple[str, ...] = ()
    blanks_may_be_zero: bool = False
    last_class_pools: bool = False
    by_fleet: bool = False
    fleets: tuple[str, ...] = ()
    edges: tuple[tuple[float, ...], ...] = ()
    announced: tuple[str, ...] = ()
    keeps_printed: bool = False

    def with_area(self) -> Self:
        """The same table for a model of several areas: each row names its area."""
        key = ("area", *self.key) if self.key else ()
        return replace(self, columns=(Column("area", "text"), *self.columns), key=key)
