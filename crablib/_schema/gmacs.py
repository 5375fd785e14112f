"""The `gmacs` section of a params file: the GMACS folder that it points at, and how to read it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from crablib._schema.fields import Settings
from crablib._schema.limits import MAX_FLEETS

Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^\S(.*\S)?$")]


class Names(Settings):
    """Readable names, each under the one that it replaces. A series is named after its fleet, as that is renamed."""

    fleets: dict[str, Name] = {}
    catches: dict[str, Name] = {}
    indices: dict[str, Name] = {}
    compositions: dict[str, Name] = {}


class GmacsModel(Settings):
    """One model's files."""

    folder: str | None = None  # the path, from the params file, of a folder, a zip or a set-up file
    download: str | None = None  # or the name of a public folder that `crablib get` brings
    # A file in the folder that has a value for every parameter: gmacs.pin, gmacs.par or Gmacsall.out.
    start: str | None = None
    last_phase: Annotated[int, Field(ge=0)] | None = None  # in place of that of gmacs.dat; 0 estimates nothing
    weight_unit: str | None = None  # that of the files, where results are wanted in another `units.weight`
    names: Names = Names()

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.folder and self.download:
            raise ValueError("give either folder or download")
        return self


class Gmacs(GmacsModel):
    """One model, or one for each area of a stock. What is set beside `areas` holds for those that do not set it."""

    areas: Annotated[dict[str, GmacsModel], Field(max_length=MAX_FLEETS)] = {}

    def models(self) -> dict[str, GmacsModel]:
        """By area. A stock of one model has the area ""."""
        shared = {key: getattr(self, key) for key in self.model_fields_set - {"areas"}}
        areas = self.areas or {"": GmacsModel()}
        return {
            name: GmacsModel(**shared | {key: getattr(own, key) for key in own.model_fields_set})
            for name, own in areas.items()
        }
