"""Area-swept abundance and size compositions from a stratified survey."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import InputError, Problem
from crablib._schema.fields import Positive
from crablib._schema.tables import SIZE, YEAR
from crablib.prepare._arguments import ByYear, Name, checked
from crablib.prepare._records import Records, Tally, labelled, read_records, refuse_rows, write_tables

_KM2_PER_NMI2 = 1.852**2


def _area_columns(name: str) -> tuple[Column, ...]:
    return tuple(Column(f"{name}_{unit}", required=False, positive=True) for unit in ("km2", "nmi2"))


_HAUL, _STRATUM = Column("haul", "text"), Column("stratum", "text")
_HAULS = TableSpec(
    ("hauls",),
    (YEAR, _HAUL, _STRATUM, Column("station", "text", required=False), *_area_columns("swept")),
    key=("year", "haul"),
    one_of=("swept_km2", "swept_nmi2"),
)
_STRATA = TableSpec(
    ("strata",),
    (Column("year", "year", required=False), _STRATUM, *_area_columns("area")),
    key=("year", "stratum"),
    one_of=("area_km2", "area_nmi2"),
)
_SPECIMEN = (
    YEAR,
    _HAUL,
    Column("sex", "text", choices=("male", "female", "unknown")),
    SIZE,
    Column("sampling_factor", required=False, default=1, minimum=1),
)
_SHELL = Column("shell", "text", choices=("new", "old"))


@dataclass(frozen=True, eq=False)
class SurveyEstimate:
    """Abundance in crab, by year, stratum and size.

    Attributes:
        abundance: By year: `abundance`, `cv` and the number of `stations`.
        strata: The same by year and stratum.
        compositions: By year, shell and size (the class's midpoint): `share` of the year's abundance, and
            the `crab_measured` of that year and shell.
        screening: How many specimens were left out, and why.
        sex: The crab counted.
        warnings: What was suspicious in the records.
    """

    abundance: pd.DataFrame
    strata: pd.DataFrame
    compositions: pd.DataFrame
    screening: pd.DataFrame
    sex: str
    warnings: tuple[str, ...]

    def abundance_chart(self) -> Any:
        """Abundance with lognormal 95% intervals."""
        from crablib.prepare import _charts

        return _charts.abundance(self.abundance)

    def composition_chart(self) -> Any:
        """Each year's shares by size."""
        from crablib.prepare import _charts

        return _charts.compositions(self.compositions)

    @checked
    def write(
        self,
        folder: Path | str,
        *,
        series: Name,
        season: PositiveInt | None = None,
        timing: ByYear | None = None,
        catch_share_before: ByYear | None = None,
        max_sample_size: Positive | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write `survey.csv` and `compositions.csv` for a stock's data folder.

        With `max_sample_size`, a year's sample size is the crab measured, up to that. Without, none is written.
        """
        labels = {"series": series, "sex": self.sex, "season": season}
        index = self.abundance[["year", "abundance", "cv"]].rename(columns={"abundance": "abundance_crab"})
        shares = self.compositions.rename(columns={"size": "size_mm"})
        if max_sample_size:  # a stock adds up the sample sizes of a year's shell conditions
            measured = shares.groupby(["year", "size_mm"])["crab_measured"].transform("sum")
            shares["sample_size"] = shares["crab_measured"] * np.minimum(1, max_sample_size / measured)
        index = labelled(index, **labels, timing=timing, catch_share_before=catch_share_before)
        return write_tables(folder, {"survey": index, "compositions": labelled(shares, **labels)}, overwrite)


@checked
def area_swept(
    hauls: Records,
    specimens: Records,
    strata: Records,
    *,
    size_edges: Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=2)],
    sex: Literal["male", "female", "both"] = "male",
    by_shell: bool = False,
) -> SurveyEstimate:
    """Expand the mean density at each stratum's stations to its area. A haul without specimens caught no crab.

    Args:
        hauls: Every good haul: `year`, `haul`, `stratum`, and `swept_km2` or `swept_nmi2`. Hauls that share a
            `station` in a year are averaged first.
        specimens: Each crab measured: `year`, `haul`, `sex`, `size_mm`, and the `sampling_factor` (crab caught for
            each one measured) if the catch was subsampled.
        strata: `stratum`, and `area_km2` or `area_nmi2`; with `year` if the area surveyed changed.
        size_edges: In mm. A class includes its lower edge. Smaller crab are left out of the abundance too, and the
            last class takes all larger ones.
        sex: The crab to count. "both" includes those of unknown sex.
        by_shell: Whether compositions are split by the specimens' `shell`, new or old.

    Raises:
        InputError: If the tables do not match up, or a stratum has fewer than two stations in a year.
    """
    edges = np.array(size_edges)
    if (np.diff(edges) <= 0).any():
        raise InputError(Problem("size_edges", "found sizes out of order", "List the edges from smallest to largest."))
    warnings: list[str] = []
    tows = _expanded_hauls(read_records(hauls, _HAULS, warnings), read_records(strata, _STRATA, warnings))
    crab = read_records(specimens, TableSpec(("specimens",), (*_SPECIMEN, *([_SHELL] if by_shell else []))), warnings)
    crab = crab.merge(tows[["year", "haul", "expansion"]], how="left", on=["year", "haul"])
    refuse_rows(crab, crab["expansion"].isna(), "found a haul that is not among that year's hauls", "Add it there.")

    tally = Tally(crab.assign(abundance=crab["sampling_factor"] * crab["expansion"]))
    if sex != "both":
        tally.drop(tally.records["sex"] != sex, f"not {sex}")
    tally.drop(tally.records["size"] < edges[0], f"smaller than {edges[0]:g} mm")
    by_stratum = _by_stratum(tows, tally.records)
    by_year = by_stratum.groupby("year", as_index=False)[["stations", "abundance", "variance"]].sum()
    shares = _compositions(tally.records, edges, by_shell)
    return SurveyEstimate(_with_cv(by_year), _with_cv(by_stratum), shares, tally.table(), sex, tuple(warnings))


def _km2(table: pd.DataFrame, name: str) -> pd.Series:
    km2, nmi2 = table[f"{name}_km2"], table[f"{name}_nmi2"]
    refuse_rows(table, km2.isna() == nmi2.isna(), "found no area, or two", f"Fill in {name}_km2 or {name}_nmi2.")
    return km2.fillna(nmi2 * _KM2_PER_NMI2)


def _expanded_hauls(hauls: pd.DataFrame, strata: pd.DataFrame) -> pd.DataFrame:
    """The hauls, each with its `expansion`: how many crab in the stratum one crab caught stands for."""
    strata = strata.assign(area=_km2(strata, "area"))
    years = hauls[["year"]].drop_duplicates()
    always = strata[strata["year"].isna()].drop(columns="year").merge(years, how="cross")
    dated = strata[strata["year"].isin(years["year"])]
    areas = pd.concat([dated, always]).astype({"year": int}).drop_duplicates(["year", "stratum"])

    tows = hauls.merge(areas[["year", "stratum", "area"]], how="left", on=["year", "stratum"])
    refuse_rows(tows, tows["area"].isna(), "found a stratum that has no area in that year", "Add it to the strata.")
    tows["station"] = ("station " + tows["station"]).where(tows["station"] != "", "haul " + tows["haul"])
    stations = tows.groupby(["year", "stratum"])["station"].nunique().rename("stations")
    counts = areas.join(stations, on=["year", "stratum"]).fillna({"stations": 0})
    if thin := [
        Problem(
            f'stratum "{row.stratum}" in {row.year}',
            "found one station" if row.stations else "found no hauls",
            "A variance needs two stations. Merge it with a neighbour, or list the strata by year and leave it out.",
        )
        for row in counts[counts["stations"] < 2].itertuples()
    ]:
        raise InputError(*thin)
    tows = tows.join(stations, on=["year", "stratum"])
    repeats = tows.groupby(["year", "stratum", "station"])["haul"].transform("size")
    return tows.assign(expansion=tows["area"] / (_km2(tows, "swept") * repeats * tows["stations"]))


def _by_stratum(tows: pd.DataFrame, crab: pd.DataFrame) -> pd.DataFrame:
    caught = tows.join(crab.groupby(["year", "haul"])["abundance"].sum(), on=["year", "haul"])
    parts = caught.groupby(["year", "stratum", "station"])["abundance"].sum().groupby(["year", "stratum"])
    # A station's part is area × density / n, so n × its variance is area² × var(density) / n.
    table = {"stations": parts.size(), "abundance": parts.sum(), "variance": parts.size() * parts.var()}
    return pd.DataFrame(table).reset_index()


def _with_cv(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(cv=(np.sqrt(table["variance"]) / table["abundance"]).fillna(0)).drop(columns="variance")


def _compositions(crab: pd.DataFrame, edges: np.ndarray, by_shell: bool) -> pd.DataFrame:
    midpoints = (edges[:-1] + edges[1:]) / 2
    classed = crab.assign(
        size=midpoints[np.digitize(crab["size"], edges[1:-1])], shell=crab["shell"] if by_shell else "all"
    )
    by_year = crab.groupby("year")["abundance"]
    keys = {"year": by_year.size().index, "shell": _SHELL.choices if by_shell else ["all"], "size": midpoints}
    grid = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    classes = classed.groupby(list(keys))["abundance"].agg(["sum", "size"]).reindex(grid, fill_value=0)
    shares = classes["sum"].div(by_year.sum(), level="year")
    measured = classes["size"].groupby(["year", "shell"]).transform("sum")
    return pd.DataFrame({"share": shares, "crab_measured": measured}).reset_index()
