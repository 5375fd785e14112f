"""Fits on disk: a NumPy archive of plain arrays, with a JSON header.

A results folder holds `fit.npz`, without the model's outputs, since fitted values may be confidential.
The user's cache holds the same with the outputs, so that a notebook can load a fit without JAX.
"""

import hashlib
import io
import json
import zipfile
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crablib._run.cache import cache_folder, code_version
from crablib._run.files import write_atomically
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import RECORDS
from crablib.fitting.fit import Fit

FORMAT = 1
_COMPUTING = ("_schema", "dynamics", "fitting", "advice", "kinds", "_assess")
FILE_NAME = "fit.npz"
_HEADER_FIELDS = (
    *("names", "objective", "terms", "converged", "max_gradient"),
    *("message", "at_bound", "uninformed", "searched"),
)
# Settings on which neither the estimates nor their standard errors depend. The tables carry any data changes.
_NOT_IN_KEY = {
    *("models", "recommended_model", "accepted_model", "exhibit_models"),
    *("title", "species", "assessment_year", "model_name", "source", "stand_in", "primary", "year_style"),
    *(
        "covers",
        "biomass_label",
        "biomass_date",
        "advice_years",
        "data",
        "abc_buffer",
        "state_rule",
        "alternatives",
        "projections",
        "data_changes",
    ),
    *("appendices", "comparable"),
}


class UnreadableFit(ValueError):
    """A saved fit that is damaged, or was written by a later release."""


@cache
def _jax_version() -> str:
    return f"{version('jax')} {version('jaxlib')}"  # without importing it


def fit_key(stock: CheckedStock) -> str:
    """A hash of all that a fit depends on: data, settings, crablib's code and JAX's version."""
    digest = hashlib.sha256(f"{code_version(*_COMPUTING)} {_jax_version()}".encode())
    digest.update(stock.params.model_dump_json(exclude=_NOT_IN_KEY).encode())
    for name, table in sorted(stock.tables.items()):
        if name not in RECORDS:
            values = table.drop(columns=["file", "line"], errors="ignore")
            digest.update(repr((name, list(values.columns))).encode())
            digest.update(pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes())
    return digest.hexdigest()


def write_fit(path: Path, fit: Fit, key: str, with_outputs: bool = False) -> None:
    header = {"format": FORMAT, "key": key} | {name: getattr(fit, name) for name in _HEADER_FIELDS}
    arrays = {"header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8), "estimates": fit.estimates}
    if fit.covariance is not None:
        arrays["covariance"] = fit.covariance
    arrays |= {f"sd.{name}": value for name, value in fit.sd.items()}
    arrays |= {f"output.{name}": value for name, value in fit.outputs.items() if with_outputs}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    write_atomically(path, buffer.getvalue())


def read_fit(path: Path) -> tuple[str, Fit]:
    """A saved fit and its key. Its `outputs` are empty if it was saved without them."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] > FORMAT:
            raise UnreadableFit(f"{path} has format {header['format']}, from a later release of crablib")
        fields: dict[str, Any] = {
            name: tuple(v) if isinstance(v := header[name], list) else v for name in _HEADER_FIELDS
        }
        sd, outputs = (
            {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}
            for prefix in ("sd.", "output.")
        )
        covariance = arrays.get("covariance")
        return header["key"], Fit(
            estimates=arrays["estimates"], covariance=covariance, sd=sd, outputs=outputs, **fields
        )
    except UnreadableFit:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise UnreadableFit(f"{path} is damaged") from error


def from_cache(key: str) -> Fit | None:
    """The cached fit, or None if there is none that converged. Raises UnreadableFit if it is damaged."""
    folder = cache_folder("fits")
    if folder is None or not (path := folder / f"{key}.npz").exists():
        return None
    saved_key, fit = read_fit(path)
    return fit if saved_key == key and fit.converged else None


def to_cache(key: str, fit: Fit) -> None:
    if folder := cache_folder("fits"):
        with suppress(OSError):  # a full cache only costs a refit
            write_fit(folder / f"{key}.npz", fit, key, with_outputs=True)
