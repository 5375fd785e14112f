"""A seasonal model's settings as a whole."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Annotated, Literal

from pydantic import Field

from crablib._schema.columns import TableSpec
from crablib._schema.fields import ModelSettings, NonNegative, Share, Year
from crablib.kinds.seasonal import inputs as tables
from crablib.kinds.seasonal import sections
from crablib.kinds.seasonal.parameter import CurveSpec, SizeClass
from crablib.kinds.seasonal.sections import Sex

CurveKey = tuple[str, str, Sex]  # selectivity, retention, molting or maturation; the fleet or ""; the sex


class Seasonal(ModelSettings):
    """Crab by sex, maturity, shell condition and size, through the seasons of each year."""

    kind: Literal["seasonal"] = "seasonal"
    years: tuple[Year, Year]
    size_edges: Annotated[tuple[NonNegative, ...], Field(min_length=3)]  # mm
    sexes: Literal["male", "both"] = "male"
    last_class: dict[Sex, SizeClass] = {}  # the largest class that a sex grows to, if not the last
    shell_conditions: bool = False  # whether new and old shells are told apart
    # An ogive is the column mature_share of the table `sizes`. With terminal_molt, mature crab never molt again.
    maturity: Literal["ogive", "state", "terminal_molt"] = "ogive"
    functional_maturity: bool = False  # where maturity is a state, apply the ogive to mature crab as well
    male_weight_in_mmb: Share = 1
    female_weight_in_mmb: Share | None = None  # by default, what the males' weight lacks of 1
    seasons: sections.Seasons
    recruitment: sections.Recruitment
    initial: sections.Initial
    growth: dict[Sex, sections.Growth]
    mortality: dict[str, sections.Mortality]  # by sex, or by sex and maturity: "male immature"
    fleets: dict[str, sections.Fleet]
    catches: dict[str, sections.CatchSeries] = {}
    indices: dict[str, sections.IndexSeries] = {}
    compositions: dict[str, sections.CompositionSeries] = {}
    growth_data: sections.GrowthData = sections.GrowthData()
    penalties: sections.Penalties = sections.Penalties()
    reference: sections.Reference = sections.Reference()
    conventions: sections.Conventions = sections.Conventions()

    @property
    def sex_names(self) -> tuple[Sex, ...]:
        return ("male",) if self.sexes == "male" else ("male", "female")

    @property
    def weights_in_mmb(self) -> dict[Sex, float]:
        females = 1 - self.male_weight_in_mmb if self.female_weight_in_mmb is None else self.female_weight_in_mmb
        return dict(zip(self.sex_names, (self.male_weight_in_mmb, females), strict=False))

    @property
    def maturity_names(self) -> tuple[str, ...]:
        return ("all",) if self.maturity == "ogive" else ("mature", "immature")

    @property
    def shell_names(self) -> tuple[str, ...]:
        return ("new", "old") if self.shell_conditions else ("all",)

    def groups(self, by_shell: bool = False) -> list[str]:
        """The keys of `mortality`, or by shell those of `initial.log_numbers`, in the model's order."""
        labels = product(self.sex_names, self.maturity_names, self.shell_names if by_shell else ("all",))
        return [" ".join(label for label in group if label != "all") for group in labels]

    def curves_by_role(self) -> Iterator[tuple[CurveKey, CurveSpec]]:
        for sex, growth in self.growth.items():
            if growth.form != "mirror":  # females without a curve of their own take the males'
                yield ("molting", "", sex), growth.molting
            if growth.maturation:
                yield ("maturation", "", sex), growth.maturation
        for role in ("selectivity", "retention"):
            for name, fleet in self.fleets.items():
                yield from (((role, name, sex), curve) for sex, curve in getattr(fleet, role).items())

    @property
    def ofl_is_projected_catch(self) -> bool:
        return self.reference.two_season is None

    def fleet_names(self) -> tuple[str, ...]:
        return tuple(self.fleets)

    def class_edges(self) -> tuple[tuple[float, ...], ...]:
        return (self.size_edges,)

    def required_tables(self) -> dict[str, TableSpec]:
        guessed = ("season",) * (self.seasons.count > 1) + ("sex",) * (self.sexes == "both")
        return tables.REQUIRED | {"catch": replace(tables.CATCH, announced=guessed)}

    def optional_tables(self) -> dict[str, TableSpec]:
        pooled = tuple(name for name, series in self.compositions.items() if series.pool_missing)
        guessed = ("sex",) * (self.sexes == "both")
        return tables.OPTIONAL | {
            "indices": replace(tables.INDICES, announced=guessed),
            "compositions": replace(tables.COMPOSITIONS, pooled=pooled, last_class_pools=True, announced=guessed),
        }
