"""A trawl survey's hauls, strata and specimens, in plain terms or with the headers and codes of NMFS's exports."""

from dataclasses import replace

import pandas as pd

from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import InputError, Problem, quoted, refuse
from crablib._schema.rules import flag_rows
from crablib._schema.tables import YEAR
from crablib.prepare._records import Records, read_records, refuse_rows

_KM2_PER_NMI2 = 1.852**2
_LARGEST_MM = 300
_SEXES = (("1", "male"), ("2", "female"), ("3", "unknown"), ("4", "unknown"), ("0", ""))
# Molting, soft and clean hard shells are new. Worn, very worn and graveyard shells are old.
_SHELLS = (*((code, "new") for code in "012"), *((code, "old") for code in "345"), ("9", ""))
_NOT_MEASURED = tuple((code, "") for code in ("999", "9999", "999.9", "-9", "-99", "-999", "-9999"))
_HAUL_NAMES = ("hauljoin", "vessel", "cruise", "haul")
_SIZES = ("size", "length", "width")


def _label(name: str, *other_headers: str) -> Column:
    return Column(name, "text", (name, *other_headers), required=False)


def _areas(name: str, exported: str) -> tuple[Column, ...]:
    """In either unit, and under NMFS's header, which gives none."""
    units = {"km2": ("km2", "sq_km"), "nmi2": ("nmi2", "nm2", "sq_nm", "sq_nmi")}
    headers = {
        unit: tuple(f"{stem}_{end}" for stem in (name, exported) for end in ends) for unit, ends in units.items()
    }
    columns = [Column(f"{name}_{unit}", headers=own, required=False, positive=True) for unit, own in headers.items()]
    return (*columns, Column(exported, required=False, positive=True))


_HAUL = tuple(map(_label, _HAUL_NAMES))
_STRATUM, _STATION = Column("stratum", "text"), _label("station", "station_id", "gis_station")
_HAULS = TableSpec(
    ("hauls",),
    (YEAR, *_HAUL, _STRATUM, _STATION, _label("sex"), *_areas("swept", "area_swept")),
    one_of=("swept_km2", "swept_nmi2", "area_swept"),
)
_STRATA = TableSpec(
    ("strata",),
    (
        Column("year", "year", ("year", "survey_year", "akfin_survey_year"), required=False),
        *(_STRATUM, _STATION, *_HAUL, *_areas("area", "total_area")),
    ),
    one_of=("area_km2", "area_nmi2", "total_area"),
)
_SPECIMENS = TableSpec(
    ("specimens",),
    (
        YEAR,
        *_HAUL,
        _label("species"),
        _label("species_code"),
        Column("sex", "text", may_be_empty=True, choices=("male", "female", "unknown"), codes=_SEXES),
        *(
            Column(name, "length", (name, f"carapace_{name}"), False, minimum=0, codes=_NOT_MEASURED, bare_unit="mm")
            for name in _SIZES
        ),
        Column("sampling_factor", required=False, default=1, minimum=0),
        Column("weight", "weight_per_crab", required=False, minimum=0, codes=_NOT_MEASURED[3:]),
        Column("calculated", "weight_per_crab", ("calculated_weight",), required=False, minimum=0, bare_unit="g"),
        Column("calculated_by_mm", "weight_per_crab", ("calculated_weight_1mm",), False, minimum=0, bare_unit="g"),
        Column("weight_without_unit", "text", ("weight",), required=False),
    ),
    one_of=_SIZES,
)
_SHELL = Column("shell", "text", ("shell", "shell_condition"), may_be_empty=True, choices=("new", "old"), codes=_SHELLS)


def read_hauls(hauls: Records, strata: Records, warnings: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each haul, with the area `swept`, and one for each stratum, with its `area` in the same unit."""
    tows, areas = read_records(hauls, _HAULS, warnings), read_records(strata, _STRATA, warnings)
    if tows["area_swept"].notna().any() != areas["total_area"].notna().any():
        bare = 'found "area_swept"' if tows["area_swept"].notna().any() else 'found "total_area"'
        remedy = "End its header with the unit, _km2 or _nmi2. It may be left out only of both areas."
        raise InputError(Problem("hauls and strata", f"{bare} without a unit", remedy))
    if tows["area_swept"].notna().any():
        warnings.append('Neither "area_swept" nor "total_area" gives a unit. They are taken to be in the same one.')
    tows, areas = (
        tows.assign(swept=_km2(tows, "swept", "area_swept")),
        areas.assign(area=_km2(areas, "area", "total_area")),
    )
    key = ["year", *_names_in(tows)]
    if (tows["sex"] != "").any():  # a row for each crab
        tows = tows.drop_duplicates([*key, "stratum", "station", "swept"])
    if (areas[["station", *_HAUL_NAMES]] != "").any(axis=None):  # a row for each station, haul or crab
        areas = areas.drop_duplicates(["year", "stratum", "area"])
    remedy = "If they are different hauls, add the column vessel or cruise to the hauls and to the specimens."
    refuse_rows(tows, tows.duplicated(key), "found a repeat of an earlier haul of that year", remedy)
    refuse_rows(areas, areas.duplicated(["year", "stratum"]), "found a repeat of a stratum", "Give each one area.")
    return tows.sort_values(key, ignore_index=True), areas


def _names_in(table: pd.DataFrame) -> list[str]:
    """The columns that name a haul."""
    names = [name for name in _HAUL_NAMES if (table[name] != "").any()]
    unnamed = (table["haul"] == "") & (table["hauljoin"] == "")
    if unnamed.all():
        raise InputError(Problem(table["file"].iloc[0], 'found no column "haul"', 'Add "haul", or NMFS\'s "hauljoin".'))
    refuse_rows(table, unnamed, "found no haul", "Every row needs one.")
    return names


def _km2(table: pd.DataFrame, name: str, exported: str) -> pd.Series:
    given = table[[f"{name}_km2", f"{name}_nmi2", exported]] * [1, _KM2_PER_NMI2, _KM2_PER_NMI2]
    refuse_rows(table, given.count(axis=1) != 1, "found no area, or two", f"Fill in {name}_km2 or {name}_nmi2.")
    return given.sum(axis=1)


def read_specimens(specimens: Records, tows: pd.DataFrame, by_shell: bool, warnings: list[str]) -> pd.DataFrame:
    """Each row with its `tow` (a position among the hauls), `size`, `weight` in kg, and whether it is `empty`."""
    spec = replace(_SPECIMENS, columns=(*_SPECIMENS.columns, *[_SHELL] * by_shell))
    crab = read_records(specimens, spec, warnings)
    file = crab["file"].iloc[0]
    for column in ("species", "species_code"):
        if len(species := sorted(set(crab[column]) - {""})) > 1:
            found = f"found several species: {', '.join(map(quoted, species[:10]))}"
            raise InputError(Problem(file, found, "Keep the specimens of one, and all of the hauls."))
    if len(sized := [name for name in _SIZES if (crab[name] > 0).any()]) > 1:
        remedy = 'Keep the one that the size classes are in, and start the other\'s header with "note".'
        raise InputError(Problem(file, f"found both the {sized[0]} and the {sized[1]} of crab", remedy))
    size = crab[list(_SIZES)].max(axis=1)
    weight = crab["calculated"].fillna(crab["calculated_by_mm"]).fillna(crab["weight"])
    if weight.isna().all() and (crab["weight_without_unit"] != "").any():
        warnings.append(str(Problem(file, 'found "weight" without a unit, which is not read', "Name it weight_g.")))
    crab = crab.assign(size=size.where(size > 0), weight=weight.where(weight > 0), tow=_tow_of(crab, tows))
    crab["empty"] = (crab["sex"] == "") & crab["size"].isna()
    remedy = "It is the number of crab caught for each one measured, so it must be at least 1."
    thin = (crab["sampling_factor"] < 1) & crab["size"].notna()
    refuse(flag_rows(crab, thin, "sampling_factor", "found a sampling factor below 1", remedy))
    refuse_rows(crab, (crab["sex"] == "") & ~crab["empty"], "found a size but no sex", 'Enter it, or "unknown".')
    large = flag_rows(
        crab, size > _LARGEST_MM, "", f"found a size of over {_LARGEST_MM} mm", "It is counted. Check it."
    )
    warnings += map(str, large)
    return crab


def _tow_of(crab: pd.DataFrame, tows: pd.DataFrame) -> pd.Series:
    theirs = _names_in(tows)
    key = ["year", *(name for name in _names_in(crab) if name in theirs)]
    alike = tows.assign(tow=tows.index).groupby(key)["tow"].agg(tow="first", hauls="size")
    found = crab.join(alike, on=key)
    refuse_rows(crab, found["tow"].isna(), "found a haul that is not among that year's hauls", "Add it there.")
    remedy = f"Add the column {' or '.join(name for name in theirs if name not in key)} to the specimens."
    refuse_rows(crab, found["hauls"] > 1, "found a haul number that several of that year's hauls have", remedy)
    return found["tow"].astype(int)
