"""The tables that every kind of model shares."""

from dataclasses import replace

from crablib._schema.columns import Column, Kind, TableSpec


def _amount(name: str, kind: Kind, *headers: str) -> Column:
    """An optional quantity that cannot be negative."""
    return Column(name, kind, headers, required=False, minimum=0)


def _label(name: str, *choices: str) -> Column:
    """Optional text. Where there are choices, the first is the default."""
    return Column(name, "text", required=False, default=choices[0] if choices else "", choices=choices)


YEAR = Column("year", "year")
SEX = _label("sex", "male", "female", "both")
SHELL = _label("shell", "all", "new", "old")
MATURITY = _label("maturity", "all", "mature", "immature")
SEASON = Column("season", "integer", required=False, default=1, minimum=1)
SIZE = Column("size", "length", positive=True)
CONFIDENTIAL = Column("confidential", "flag", required=False, default=False)
CV_REMEDY = "A CV of 0 would give the row infinite weight. Enter a fraction above zero, such as 0.25."

# A row with no amount is missing; with no amount and marked confidential, it is withheld.
CATCH = TableSpec(
    ("catch",),
    (
        YEAR,
        Column("fleet", "text"),
        _label("type", "retained", "discard", "total"),
        SEX,
        SEASON,
        _amount("weight", "weight", "catch"),
        _amount("number", "count", "catch"),
        Column("cv", required=False, positive=True, remedy=CV_REMEDY),
        _amount("effort", "number"),
        Column("handling_mortality", required=False, minimum=0, maximum=1),
        Column("timing", required=False, headers=("timing_years", "timing"), minimum=0, maximum=1),
        CONFIDENTIAL,
    ),
    key=("fleet", "type", "sex", "year", "season"),
    one_of=("weight", "number"),
    guarded=("weight", "number", "effort"),
    by_fleet=True,
)

# Each row holds one of biomass, abundance and a relative index. The CV may be 0 only beside a value of 0.
INDICES = TableSpec(
    ("survey", "cpue"),
    (
        Column("series", "text"),
        YEAR,
        SEX,
        MATURITY,
        SEASON,
        _amount("biomass", "weight"),
        _amount("abundance", "count"),
        _amount("relative", "number", "relative_index", "index"),
        Column("cv", may_be_empty=True, minimum=0, remedy=CV_REMEDY),
        Column("timing", required=False, headers=("timing_years", "timing_of_season", "timing"), default=0),
        Column("catch_share_before", required=False, minimum=0, maximum=1),
    ),
    key=("series", "sex", "maturity", "year", "season"),
    one_of=("biomass", "abundance", "relative"),
)

# For a model whose settings supply a CV to the rows that have none.
INDICES_WITH_ASSUMED_CV = replace(
    INDICES, columns=tuple(replace(each, required=False) if each.name == "cv" else each for each in INDICES.columns)
)

# `value` is a count or a share, as written. `size` is the midpoint of the class.
COMPOSITIONS = TableSpec(
    ("compositions",),
    (
        Column("series", "text"),
        YEAR,
        SEX,
        MATURITY,
        SHELL,
        SEASON,
        _amount("sample_size", "number"),
        _amount("crab_measured", "number"),
        SIZE,
        Column("value", headers=("count", "share", "value"), minimum=0),
    ),
    key=("series", "year", "season", "sex", "maturity", "shell", "size"),
    by_size="value",
    blanks_may_be_zero=True,
)

TAGS = TableSpec(
    ("tags",),
    (
        SEX,
        Column("release_size", "length", positive=True),
        Column("recapture_size", "length", positive=True),
        Column("years_at_liberty", "integer", minimum=1, maximum=50),
        _label("fleet"),
        Column("recapture_year", "year", required=False),
        Column("growth_period", "integer", required=False, default=1, minimum=1),
        Column("crab", headers=("recovered_crab",), minimum=0),
    ),
    key=("sex", "fleet", "recapture_year", "growth_period", "years_at_liberty", "release_size", "recapture_size"),
)

# A row without a year holds for every year.
SIZES = TableSpec(
    ("sizes",),
    (
        SEX,
        MATURITY,
        Column("year", "year", required=False),
        SIZE,
        Column("weight", "weight_per_crab", minimum=0),
        Column("legal_share", required=False, minimum=0, maximum=1),
        Column("mature_share", required=False, minimum=0, maximum=1),
    ),
    key=("sex", "maturity", "year", "size"),
)

# The record of what managers adopted. The row for the coming season holds the published advice.
ADOPTED = TableSpec(
    ("adopted",),
    (
        YEAR,
        _label("tier"),
        *(
            _amount(name, "weight")
            for name in ("b_msy", "msst", "mmb", "mmb_projected", "tac", "retained_catch", "total_catch", "ofl", "abc")
        ),
        *(_amount(name, "number") for name in ("status", "f_msy", "f_ofl", "natural_mortality", "gamma")),
        Column("abc_buffer", required=False, minimum=0, maximum=1),
        _label("reference_years"),
        _label("buffer_reason"),
        _label("overfishing_occurred"),  # "yes" or "no", for a season whose catch is not given
        Column("footnote", "text", ("footnote", "footnotes"), required=False, default=""),
        CONFIDENTIAL,
    ),
    key=("year",),
    guarded=("retained_catch", "total_catch"),
    keeps_printed=True,
)

# The basis that was adopted for each area's part of the OFL.
_OF_AN_AREA = (
    *("year", "tier", "b_msy", "mmb_projected", "ofl", "status", "f_msy", "f_ofl", "natural_mortality", "gamma"),
    *("reference_years", "footnote"),
)
AREA_BASIS = TableSpec(
    ("area_basis",),
    tuple(column for column in ADOPTED.columns if column.name in _OF_AN_AREA),
    key=("year",),
    keeps_printed=True,
).with_area()

# MMB as printed by assessments. The one with the latest `assessment_year` is drawn beside the fit.
PUBLISHED = TableSpec(
    ("published",),
    (
        Column("assessment", "text"),
        Column("assessment_year", "year"),
        YEAR,
        Column("mmb", "weight", minimum=0),
        _amount("mmb_sd", "weight"),
        _amount("legal_males", "count"),
    ),
    key=("assessment_year", "assessment", "year"),
)

# A `level` is checked, and a `concern` is the author's own words. The reason is Markdown.
RISK = TableSpec(
    ("risk",),
    (Column("category", "text"), _label("level"), _label("concern"), _label("reason")),
    key=("category",),
    one_of=("level", "concern"),
)

# How each fleet's season went. `cpue` is in retained crab for each pot lift.
_EFFORT = ("vessels", "pot_lifts", "observer_pots", "cpue")
FISHERY = TableSpec(
    ("fishery",),
    (
        YEAR,
        Column("fleet", "text"),
        _amount("tac", "weight", "tac", "ghl"),
        *(_amount(name, "number") for name in _EFFORT),
        CONFIDENTIAL,
    ),
    key=("fleet", "year"),
    one_of=("tac", *_EFFORT),
    guarded=_EFFORT,
)

# Tables that any stock may have and that no fit depends on.
RECORDS = {"adopted": ADOPTED, "area_basis": AREA_BASIS, "published": PUBLISHED, "risk": RISK, "fishery": FISHERY}
