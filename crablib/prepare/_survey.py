"""Area-swept abundance, biomass and size compositions from a stratified survey."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from crablib._schema.errors import InputError, Problem, refuse, where
from crablib._schema.fields import Positive
from crablib.prepare._arguments import ByYear, Name, checked
from crablib.prepare._records import Records, Tally, labelled, refuse_rows, write_tables
from crablib.prepare._survey_records import read_hauls, read_specimens

_CV_OF = {"abundance": "cv", "biomass_t": "biomass_cv"}
_HEAVIEST_KG = 20  # the largest red king crab weigh about half of this


@dataclass(frozen=True, eq=False)
class SurveyEstimate:
    """Abundance in crab and biomass in tonnes, by year, stratum and size.

    Attributes:
        abundance: By year: `abundance`, `cv` and the number of `stations`; and if the crab have weights, `biomass_t`
            and `biomass_cv`.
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
        measure: Literal["abundance", "biomass"] = "abundance",
        season: PositiveInt | None = None,
        timing: ByYear | None = None,
        catch_share_before: ByYear | None = None,
        max_sample_size: Positive | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write `survey.csv` and `compositions.csv` for a stock's data folder.

        `measure` is what `survey.csv` holds: the `survey` kind of model needs biomass. With `max_sample_size`, a year's
        sample size is the crab measured, up to that. Without, none is written.
        """
        labels = {"series": series, "sex": self.sex, "season": season}
        if measure == "abundance":
            index = self.abundance[["year", "abundance", "cv"]].rename(columns={"abundance": "abundance_crab"})
        elif "biomass_t" in self.abundance:
            index = self.abundance[["year", "biomass_t", "biomass_cv"]].rename(columns={"biomass_cv": "cv"})
        else:
            remedy = "Give every specimen a weight, in a column such as weight_g, or give area_swept a size_weight."
            raise InputError(Problem("measure", "found no biomass to write", remedy))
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
    size_weight: tuple[Positive, Positive] | None = None,
) -> SurveyEstimate:
    """Expand the mean density at each stratum's stations to its area. A haul without specimens caught no crab.

    NMFS's headers and codes are read as well, and one export with a row for each crab may serve as several tables.

    Args:
        hauls: Every good haul: `year`, `haul`, `stratum`, and `swept_km2` or `swept_nmi2`. Hauls that share a
            `station` in a year are averaged first. Where haul numbers recur, `vessel` and `cruise` tell them apart.
        specimens: Each crab measured: `year`, `haul`, `sex`, `size_mm`, and the `sampling_factor` (crab caught for
            each one measured) if the catch was subsampled. `weight_g` gives biomass. A size of 999 is none.
        strata: `stratum`, and `area_km2` or `area_nmi2`; with `year` if the area surveyed changed.
        size_edges: In mm. A class includes its lower edge. Smaller crab are left out of the abundance too, and the
            last class takes all larger ones.
        sex: The crab to count. "both" includes those of unknown sex.
        by_shell: Whether compositions are split by the specimens' `shell`, new or old.
        size_weight: (a, b) for biomass, where a crab weighs a x size^b grams, with its size in mm.

    Raises:
        InputError: If the tables do not match up, or a stratum has fewer than two stations in a year.
    """
    edges = np.array(size_edges)
    if (np.diff(edges) <= 0).any():
        raise InputError(Problem("size_edges", "found sizes out of order", "List the edges from smallest to largest."))
    warnings: list[str] = []
    hauled, areas = read_hauls(hauls, strata, warnings)
    tows = _expanded_hauls(hauled, areas)
    crab = read_specimens(specimens, tows, by_shell, warnings)

    tally = Tally(crab.assign(abundance=crab["sampling_factor"] * tows["expansion"].to_numpy()[crab["tow"]]))
    if crab["empty"].any():
        tally.drop(crab["empty"], "stand for an empty haul")
    if sex != "both":
        tally.drop(tally.records["sex"] != sex, f"not {sex}")
    if (unmeasured := tally.records["size"].isna()).any():
        warnings.append(_left_out(tally.records, unmeasured, "were not measured", "every estimate"))
        tally.drop(unmeasured, "not measured")
    tally.drop(tally.records["size"] < edges[0], f"smaller than {edges[0]:g} mm")
    counted = _with_biomass(tally.records, size_weight, warnings)
    by_stratum = _by_stratum(tows, counted)
    by_year = by_stratum.drop(columns="stratum").groupby("year", as_index=False).sum()
    if by_shell and (unknown := counted["shell"] == "").any():
        warnings.append(_left_out(counted, unknown, "have no shell condition", "the compositions"))
        counted = counted[~unknown]
    shares = _compositions(counted, edges, by_shell)
    return SurveyEstimate(_with_cv(by_year), _with_cv(by_stratum), shares, tally.table(), sex, tuple(warnings))


def _left_out(crab: pd.DataFrame, which: pd.Series, why: str, of_what: str) -> str:
    shares = crab["abundance"].where(which, 0).groupby(crab["year"]).sum() / crab.groupby("year")["abundance"].sum()
    remedy = f"They are left out of {of_what}. That is up to {shares.max():.1%} of a year's crab, in {shares.idxmax()}."
    return str(Problem(where(crab[which].iloc[0]), f"found that {which.sum():,} of the crab {why}", remedy))


def _with_biomass(crab: pd.DataFrame, size_weight: tuple[float, float] | None, warnings: list[str]) -> pd.DataFrame:
    """With the tonnes that each stands for, if all have a weight."""
    kilograms = size_weight[0] * crab["size"] ** size_weight[1] / 1000 if size_weight else crab["weight"]
    if (lacking := kilograms.isna()).any():
        if not lacking.all():
            found = f"found no weight for {lacking.sum():,} of the crab counted, so there is no biomass"
            warnings.append(str(Problem(where(crab[lacking].iloc[0]), found, "Give size_weight to work weights out.")))
        return crab
    if (heavy := kilograms > _HEAVIEST_KG).any():
        remedy = "size_weight gives grams from mm." if size_weight else "Check the unit in the header, and any code."
        refuse_rows(crab, heavy, f"found a crab of over {_HEAVIEST_KG} kg", remedy)
    return crab.assign(biomass_t=crab["abundance"] * kilograms / 1000)


def _expanded_hauls(hauls: pd.DataFrame, strata: pd.DataFrame) -> pd.DataFrame:
    """The hauls, each with its `expansion`: how many crab in the stratum one crab caught stands for."""
    years = hauls[["year"]].drop_duplicates()
    always = strata[strata["year"].isna()].drop(columns="year").merge(years, how="cross")
    dated = strata[strata["year"].isin(years["year"])]
    areas = pd.concat([dated, always]).astype({"year": int}).drop_duplicates(["year", "stratum"])

    tows = hauls.merge(areas[["year", "stratum", "area"]], how="left", on=["year", "stratum"])
    refuse_rows(tows, tows["area"].isna(), "found a stratum that has no area in that year", "Add it to the strata.")
    tows["station"] = ("station " + tows["station"]).where(tows["station"] != "", "haul " + tows.index.astype(str))
    stations = tows.groupby(["year", "stratum"])["station"].nunique().rename("stations")
    counts = areas.join(stations, on=["year", "stratum"]).fillna({"stations": 0})
    refuse(
        Problem(
            f'stratum "{row.stratum}" in {row.year}',
            "found one station" if row.stations else "found no hauls",
            "A variance needs two stations. Merge it with a neighbour, or list the strata by year and leave it out.",
        )
        for row in counts[counts["stations"] < 2].itertuples()
    )
    tows = tows.join(stations, on=["year", "stratum"])
    repeats = tows.groupby(["year", "stratum", "station"])["haul"].transform("size")
    return tows.assign(expansion=tows["area"] / (tows["swept"] * repeats * tows["stations"]))


def _by_stratum(tows: pd.DataFrame, crab: pd.DataFrame) -> pd.DataFrame:
    """Each measure, with its variance under the name of its CV."""
    table: dict[str, pd.Series] = {}
    for measure in crab.columns.intersection(list(_CV_OF)):
        caught = crab.groupby("tow")[measure].sum().reindex(tows.index, fill_value=0)
        parts = caught.groupby([tows["year"], tows["stratum"], tows["station"]]).sum().groupby(["year", "stratum"])
        # A station's part is area × density / n, so n × its variance is area² × var(density) / n.
        table |= {"stations": parts.size(), measure: parts.sum(), _CV_OF[measure]: parts.size() * parts.var()}
    return pd.DataFrame(table).reset_index()


def _with_cv(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        **{cv: (np.sqrt(table[cv]) / table[name]).fillna(0) for name, cv in _CV_OF.items() if cv in table}
    )


def _compositions(crab: pd.DataFrame, edges: np.ndarray, by_shell: bool) -> pd.DataFrame:
    midpoints = (edges[:-1] + edges[1:]) / 2
    classed = crab.assign(
        size=midpoints[np.digitize(crab["size"], edges[1:-1])], shell=crab["shell"] if by_shell else "all"
    )
    by_year = crab.groupby("year")["abundance"]
    keys = {"year": by_year.size().index, "shell": ["new", "old"] if by_shell else ["all"], "size": midpoints}
    grid = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    classes = classed.groupby(list(keys))["abundance"].agg(["sum", "size"]).reindex(grid, fill_value=0)
    shares = classes["sum"].div(by_year.sum(), level="year")
    measured = classes["size"].groupby(["year", "shell"]).transform("sum")
    return pd.DataFrame({"share": shares, "crab_measured": measured}).reset_index()
