"""The GMACS models of several areas as one stock."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from crablib._gmacs.translation import SPECS, Translation
from crablib._schema.errors import Problem, refuse
from crablib.kinds.areas.settings import named, with_keys_of

_SHARED = ("units", "tier", "abc_buffer", "control_rule", "peel")


def as_one_stock(areas: Mapping[str, Translation], stated: Mapping[str, Any]) -> Translation:
    """The areas must agree on what they share, unless the params file has `stated` that key for them all."""
    first = next(iter(areas.values()))
    refuse(_disagreements({name: area.params for name, area in areas.items()}, stated, _SHARED))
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


def _disagreements(
    areas: Mapping[str, Mapping[str, Any]], stated: Mapping[str, Any], keys: Iterable[str], section: str = ""
) -> Iterator[Problem]:
    """A section that the params file gives only in part settles only those keys."""
    for key in keys:
        values = {name: settings.get(key) for name, settings in areas.items()}
        first, *others = values.values()
        if isinstance(stated.get(key), dict) and stated[key]:
            parts = {name: value or {} for name, value in values.items()}
            inner = dict.fromkeys(own for part in parts.values() for own in part)
            yield from _disagreements(parts, stated[key], inner, f"{key}.")
        elif key not in stated and any(other != first for other in others):
            listed = "; ".join(f"{'none' if value is None else value} in {name}" for name, value in values.items())
            found = f"found that the folders differ in {section}{key}: {listed}"
            remedy = f"Make the folders agree, or give {section}{key} in the params file."
            yield Problem('setting "gmacs.areas"', found, f"One OFL needs the same in every area. {remedy}")


def _stacked(areas: Mapping[str, Translation], table: str) -> pd.DataFrame:
    parts = [areas[name].tables[table].assign(area=name) for name in sorted(areas)]
    stacked = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    return stacked[["area", *stacked.columns.drop("area")]].astype({"area": stacked["file"].dtype})
