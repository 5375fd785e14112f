"""Reading a GMACS folder. No other part of crablib knows GMACS's codes or its column order.

The grammar (`tokens`, `data_*`, `control_*`, `run_files`) gives plain records, `evidence` settles which version
of GMACS they are meant for, and `translation` turns them into a seasonal model's settings and tables.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from crablib._gmacs.translation import translate
from crablib._schema.errors import Problem

__all__ = ["read_folder"]


def read_folder(
    folder: Path, version: str | None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], list[Problem], dict[str, str]]:
    """What a params file would hold, the tables, the cautions, and the SHA-256 of each file read."""
    found = translate(folder, version)
    return found.params, found.tables, found.cautions, found.sources
