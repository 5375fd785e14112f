"""A seasonal model's outputs as tidy tables."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crablib.fitting.model import Outputs
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.kind import LEGAL_MALES, TABLE_COLUMNS, long_form
from crablib.kinds.seasonal.model import SeasonalModel


def tables(model: SeasonalModel, outputs: Outputs) -> dict[str, pd.DataFrame]:
    found = {
        "catch_fits": _catch_fits(model, outputs),
        "curves": _curves(model, outputs),
        "growth": pd.concat(_growth(model, outputs)),
        "natural_mortality": _natural_mortality(model, outputs),
        "numbers": _numbers(model, outputs),
        "abundance": _abundance(model, outputs),
        **dict.fromkeys(("fishing_mortality", "removals"), _fisheries(model, outputs)),
    }
    optional = {
        "index_variance": ("index_fits", _index_fits),
        "compositions": ("composition_fits", _composition_fits),
        "tags": ("tag_fits", _tag_fits),
        "increments": ("increment_fits", _increment_fits),
        "ogives": ("ogive_fits", _ogive_fits),
    }
    found |= {name: make(model, outputs) for output, (name, make) in optional.items() if output in outputs}
    return {
        name: table[list(TABLE_COLUMNS[name])].reset_index(drop=True) for name, table in found.items() if len(table)
    }


def _catch_fits(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    rows = model.catches
    return rows.assign(
        row=rows.index,
        term=[Term(TermKind.CATCH, name).name for name in rows["series"]],
        observed=rows["amount"].where(rows["amount"] > 0),
        predicted=outputs["totals"][: len(rows)],
        log_sd=np.sqrt(np.log1p(rows["cv"] ** 2)),
    )[rows["fitted"]]


def _index_fits(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    rows = model.indices.rows
    return rows.assign(
        row=rows.index,
        term=[Term(TermKind.INDEX, name).name for name in rows["series"]],
        observed=rows["amount"],
        predicted=outputs["totals"][len(model.catches) :],
        log_sd=np.sqrt(outputs["index_variance"]),
    )[rows["fitted"]]


def _composition_fits(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    """A Dirichlet-multinomial sample's size is its effective one."""
    data = model.compositions
    part, size = np.nonzero(data.bins & data.parts["fitted"].to_numpy()[:, None])
    specs = model.dims.settings.compositions
    overdispersed = [specs[name].likelihood == "dirichlet_multinomial" for name in data.parts["series"]]
    n = outputs["sample_size"]
    n = np.where(overdispersed, data.count * (1 + n) / (data.count + n), n)
    parts = data.parts.assign(
        term=[Term(TermKind.COMPOSITION, name).name for name in data.parts["series"]], sample_size=n
    )
    fished = parts["fleet"].isin(model.fisheries.fleets) | (parts["type"] != "total")
    parts["fleet"] = parts["fleet"].where(fished, "")
    return parts.iloc[part].assign(
        row=data.source[part, size],
        size=model.dims.sizes[size],
        observed=data.observed[part, size],
        predicted=outputs["compositions"][part, size],
    )


def _tag_fits(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    """Groups that differ only in the fleet or year of recapture are added together."""
    rows, sizes = model.tags[model.tags["fitted"]], model.dims.sizes
    keys = ["sex", "release_size", "years_at_liberty"]
    release = rows.groupby(keys).ngroup().to_numpy()
    first, crab = rows.iloc[np.unique(release, return_index=True)[1]], rows["crab"].to_numpy()
    observed, predicted = np.zeros((2, len(first), len(sizes)))
    source = np.full(observed.shape, -1)
    cells = release, rows["recapture_class"].to_numpy()
    source[cells] = rows.index
    np.add.at(observed, cells, crab)
    np.add.at(predicted, release, crab[:, None] * outputs["tags"][rows["group"].to_numpy()])
    group, size = np.nonzero((observed > 0) | (predicted > 0))
    values = {"row": source, "observed": observed, "predicted": predicted}
    return first.iloc[group].assign(recapture_size=sizes[size], **{name: v[group, size] for name, v in values.items()})


def _increment_fits(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    rows = model.stock.tables["increments"]
    return rows.assign(row=rows.index, observed=rows["increment"], predicted=outputs["increments"])


def _ogive_fits(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    rows = model.ogives
    size = (rows["from_size"] + rows["to_size"]) / 2
    return rows.assign(row=rows.index, size=size, observed=rows["mature_share"], predicted=outputs["ogives"])[
        rows["fitted"]
    ]


def _by_period(model: SeasonalModel, by_year: NDArray[Any], sex: int) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each run of years in which an array stays the same, with the labels of the run."""
    first = model.dims.first_year
    for _, run in groupby(range(len(by_year)), key=lambda year: by_year[year].tobytes()):
        years = list(run)
        yield (
            by_year[years[0]],
            {"sex": model.dims.sexes[sex], "first_year": first + years[0], "last_year": first + years[-1]},
        )


def _curves(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    dims, table = model.dims, outputs["curves"]
    curves = [
        ("selectivity", name, model.curve_table.values(table, "selectivity", name)) for name in dims.settings.fleets
    ]
    for name, fleet in dims.settings.fleets.items():
        if any(curve.form != "none" for curve in fleet.retention.values()):
            curves.append(("retention", name, model.curve_table.values(table, "retention", name)))
    curves.append(("molting", "", model.curve_table.values(table, "molting")))
    by_state = dims.settings.maturity != "ogive"
    curves.append(("maturity", "", model.curve_table.values(table, "maturation") if by_state else dims.mature[:, :, 0]))
    if outputs["mortality"].shape[-1] > 1:
        curves.append(("natural mortality", "", outputs["mortality"][:, :, 0]))
    rows = []
    for curve, fleet_name, values in curves:
        for sex, last in enumerate(dims.last_class + 1):
            for value, labels in _by_period(model, values[: dims.n_fitted, sex, :last], sex):
                rows += [
                    {"curve": curve, "fleet": fleet_name, **labels, "size": x, "value": y}
                    for x, y in zip(dims.sizes, value, strict=False)
                ]
    return pd.DataFrame(rows)


def _growth(model: SeasonalModel, outputs: Outputs) -> Iterator[pd.DataFrame]:
    dims = model.dims
    for sex, last in enumerate(dims.last_class + 1):
        for matrix, labels in _by_period(model, model.growth.of_year[: dims.n_fitted, sex], sex):
            shares, sizes = outputs["growth"][matrix][:last, :last], dims.sizes[:last]
            yield long_form({"from_size": sizes, "to_size": sizes}, share=shares).assign(**labels)


def _natural_mortality(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    """The rate in the first size class."""
    dims = model.dims
    rate = outputs["mortality"][: dims.n_fitted, :, :, 0]
    return long_form({"year": model.mmb_years, "sex": dims.sexes, "maturity": dims.maturities}, rate=rate)


def _numbers(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    """At the start of each year, and of the coming one."""
    dims = model.dims
    numbers = outputs["numbers"][:, 0, :, :, None]
    if "old_shells" in outputs:
        old = outputs["old_shells"][:, :, :, None]
        numbers = np.concatenate([np.maximum(numbers - old, 0), old], axis=3)
    years = dims.years[: dims.n_fitted + 1]
    axes = {"sex": dims.sexes, "maturity": dims.maturities, "shell": dims.settings.shell_names, "size": dims.sizes}
    return long_form({"year": years, **axes}, number=numbers[: len(years)])


def _abundance(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    dims, mature = model.dims, model.mature_share(model.stock.params.maturity_size)
    groups = {"mature males": (0, mature), LEGAL_MALES: (0, dims.legal)}
    if len(dims.sexes) > 1:
        groups |= {"mature females": (1, mature)} if mature[:, 1].any() else {"females": (1, np.ones(mature.shape))}
    parts = []
    for group, (sex, share) in groups.items():
        crab = outputs["numbers"][:, 0, sex] * share[:, sex]
        sums = {"number": crab.sum(axis=(1, 2)), "biomass": (crab * dims.weight[:, sex]).sum(axis=(1, 2))}
        parts.append(pd.DataFrame({"year": dims.years, "group": group, **sums}).head(dims.n_fitted + 1))
    return pd.concat(parts).dropna()


def _fisheries(model: SeasonalModel, outputs: Outputs) -> pd.DataFrame:
    dims, fisheries, fitted = model.dims, model.fisheries, slice(model.dims.n_fitted)
    f = fisheries.rates(outputs)[fitted]
    retained, dead_discards = fisheries.removals(outputs)
    values = {
        "rate": f[..., 0].sum(axis=2),
        "retained": retained,
        "dead_discards": dead_discards,
        "confidential": fisheries.confidential.T[fitted],
        "directed": np.tile([dims.settings.fleets[name].directed for name in fisheries.fleets], dims.n_fitted),
    }
    return long_form({"year": model.mmb_years, "fleet": fisheries.fleets}, **values)
