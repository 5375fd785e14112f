"""A stock: checked settings and tables, whichever files they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from crablib._schema.errors import Problem
from crablib._schema.params import Params
from crablib._schema.prose import Prose


@dataclass(frozen=True, eq=False)
class CheckedStock:
    """Everything that an assessment starts from. Treat its tables as read-only.

    Attributes:
        name: The params file's stem, or the GMACS folder's name.
        params: The settings.
        tables: By name, with the columns of their TableSpec, in the stock's units, sorted by key and
            indexed from 0. Every table of `tables.RECORDS` is there, if only empty.
        prose: The author's Markdown, by the stem of its file in the data folder's `prose/`.
        cautions: What is legal but suspicious, and choices made on the author's behalf.
        sources: The SHA-256 of each file read, by its name.
        origin: The params file or GMACS folder, as a path that `load_stock` accepts.
        settings: The `KEY=VALUE` changes made to it on loading.
        changes: What differs from the previous assessment's tables, a sentence each; None if it has none.
        edited: The tables that were given in memory, and so are not as any file has them.
        source: What was read, from which the stock can be checked again with other settings.
    """

    name: str
    params: Params
    tables: Mapping[str, pd.DataFrame]
    prose: Prose = field(default_factory=Prose)
    cautions: tuple[Problem, ...] = ()
    sources: Mapping[str, str] = field(default_factory=dict)
    origin: str = ""
    settings: tuple[str, ...] = ()
    changes: tuple[str, ...] | None = None
    edited: tuple[str, ...] = ()
    source: Any = None

    @property
    def target(self) -> str:
        """How a command shown to a reader names this stock. The bare name of a file elsewhere might mean another."""
        origin = Path(self.origin)
        return self.name if origin.parent.name == "params" or not self.origin else f"path/to/{origin.name}"

    @property
    def edits_may_be_secret(self) -> bool:
        """Whether a `data_changes` may spell out a confidential value. That of another model may mark its own."""
        edits = [other.changes for other in (*self.params.alternatives, *self.params.models)]
        return self.has_confidential or any("data_changes" in str(own) and "conf" in str(own).lower() for own in edits)

    @property
    def has_confidential(self) -> bool:
        return any(table["confidential"].any() for table in self.tables.values() if "confidential" in table)

    def with_params(self, **changes: object) -> Self:
        """A copy with top-level settings replaced. For values that the program chose: nothing is checked."""
        return replace(self, params=self.params.model_copy(update=changes))

    def with_tables(self, **tables: pd.DataFrame) -> Self:
        """A copy with tables replaced. For tables that the program made: nothing is checked."""
        return replace(self, tables={**self.tables, **tables})
