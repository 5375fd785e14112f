"""The GMACS models of several areas as one stock."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from crablib._gmacs.translation import SPECS, Translation
from crablib._schema.errors import Problem, refuse
from crablib.kinds.areas.settings import named, with_keys_of

_SHARED = ("units", "tier", "abc_buffer", "control_rule", "peel")


def as_one_stock(areas: Mapping[str, Translation], stated: Collection[str]) -> Translation:
    """The areas must agree on what they share, unless the params file has `stated` that key for them all."""
    first, *others = areas.values()
    refuse(
        Problem('setting "gmacs.areas"', f"found that the folders differ in {key}: {_listed(areas, key)}", _remedy(key))
        for key in _SHARED
        if key not in stated and any(other.params.get(key) != first.params.get(key) for other in others)
    )
    params: dict[str, Any] = {key: first.params[key] for key in ("title", *_SHARED) if key in first.params}
    params["model_name"] = " and ".join(area.params["model_name"] for area in areas.values())
    params["gmacs_version"] = " and ".join(dict.fromkeys(area.params["gmacs_version"] for area in areas.values()))
    params["model"] = {
        "kind": "areas",
        "areas": {name: {"model": area.params["model"]} for name, area in areas.items()},
    }
    for key in ("fixed", "starts"):
        values = {named(name, k): v for name, area in areas.items() for k, v in area.params.get(key, {}).items()}
        params |= {key: values} if values else {}
    cautions = [
        replace(caution, where=named(name, caution.where), remedy=with_keys_of(name, caution.remedy))
        for name, area in areas.items()
        for caution in area.cautions
    ]
    sources = {named(name, file): digest for name, area in areas.items() for file, digest in area.sources.items()}
    tables = {table: _stacked(areas, table) for table in SPECS}
    return Translation(params, tables, cautions, sources, [], tuple(area.paths[0] for area in areas.values()))


def _listed(areas: Mapping[str, Translation], key: str) -> str:
    return "; ".join(f"{area.params.get(key, 'none')} in {name}" for name, area in areas.items())


def _remedy(key: str) -> str:
    return f"One OFL needs the same in every area. Make the folders agree, or give {key} in the params file."


def _stacked(areas: Mapping[str, Translation], table: str) -> pd.DataFrame:
    parts = [areas[name].tables[table].assign(area=name) for name in sorted(areas)]
    stacked = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    return stacked[["area", *stacked.columns.drop("area")]].astype({"area": stacked["file"].dtype})
