"""A stock whose model and tables are those of a GMACS folder, with whatever a params file lays over them."""

import os
from dataclasses import replace
from pathlib import Path

from crablib._gmacs.areas import as_one_stock
from crablib._gmacs.public import downloaded
from crablib._gmacs.translation import Translation, translate
from crablib._inputs.settings import as_plain, laid_over
from crablib._inputs.targets import holds_gmacs
from crablib._inputs.validation import validate, validate_units
from crablib._inputs.yaml_document import Document, Keys
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.fields import Settings
from crablib._schema.gmacs import Gmacs, GmacsModel
from crablib._schema.units import WEIGHTS, weight_factor

KEYS = ("gmacs", "gmacs_version")


class _Reading(Settings):
    """The settings that are needed before a folder can be read."""

    gmacs: Gmacs
    gmacs_version: str | None = None


def read_linked(document: Document, beside: Path) -> Translation:
    """The models that the settings point at. A path that a change gave starts `beside` them, or else from here."""
    reading = validate(Document({key: document.content.get(key) for key in KEYS}, document.places), _Reading)
    if len(reading.gmacs.areas) == 1 or (reading.gmacs.areas and (reading.gmacs.folder or reading.gmacs.download)):
        remedy = "Give a folder for each of two or more areas, or one folder and no areas."
        raise InputError(Problem(document.where(("gmacs", "areas")), "found one folder", remedy))
    found = {
        area: translate(
            _path(how, document, ("gmacs", "areas", area) if area else ("gmacs",), beside), reading.gmacs_version, how
        )
        for area, how in reading.gmacs.models().items()
    }
    found = {area: _in_units(found[area], how, document) for area, how in reading.gmacs.models().items()}
    return as_one_stock(found, document.content) if reading.gmacs.areas else found[""]


def _in_units(found: Translation, how: GmacsModel, document: Document) -> Translation:
    """With its weights converted from the files' unit to the stock's. The objective stays the same."""
    if how.weight_unit is None:
        return found
    units, where = validate_units(document), document.where(("gmacs", "weight_unit"))
    if "units" not in document.content or not units.convert:
        raise InputError(Problem(where, "found no real units to convert to", "Give them as units, in a params file."))
    if how.weight_unit not in WEIGHTS:
        raise InputError(Problem(where, f"found {quoted(how.weight_unit)}", nearest(how.weight_unit, WEIGHTS)))
    factor, tables = weight_factor(how.weight_unit, units.weight), dict(found.tables)
    for table, column in (("catch", "weight"), ("sizes", "weight"), ("indices", "biomass")):
        tables[table] = tables[table].assign(**{column: tables[table][column] * factor})
    # An index that follows biomass is scaled with it, so that its catchability keeps the value that GMACS gives it.
    follows = [name for name, index in found.params["model"]["indices"].items() if index.get("follows") == "biomass"]
    tables["indices"].loc[tables["indices"]["series"].isin(follows), "relative"] *= factor
    return replace(found, tables=tables)


def _path(how: GmacsModel, document: Document, keys: Keys, beside: Path) -> Path:
    if how.download:
        return downloaded(how.download, document.where((*keys, "download")))
    if not how.folder:
        raise InputError(
            Problem(document.where(keys), "found no folder", "Give the path of the GMACS folder as folder.")
        )
    for start in (beside, Path.cwd()):
        if holds_gmacs(path := Path(os.path.abspath(start / os.path.expanduser(how.folder)))):
            return path.parent if path.name.lower() == "gmacs.dat" else path
    remedy = "Give the path, from the params file, of the folder in which GMACS is run, or of a zip of it."
    found = f"found {quoted(how.folder, 200)}, which holds no GMACS model"
    raise InputError(Problem(document.where((*keys, "folder")), found, remedy))


def settings_of(found: Translation, own: Document, name: str) -> Document:
    """A params file's own settings over those of the GMACS files. Its `units` say what their numbers really are."""
    given = {"data": name} | as_plain(found.params)
    if isinstance(units := own.content.get("units"), dict):
        if not {"weight", "numbers"} <= units.keys():
            remedy = "Name the units that the GMACS files are in, as in {weight: t, numbers: thousand_crab}."
            raise InputError(Problem(own.where(("units",)), "found no weight or no numbers", remedy))
        if any(earlier and earlier != units for earlier in own.earlier_units.values()):
            remedy = (
                "They say what the GMACS files are in, and convert nothing. Correct them where they are first given."
            )
            raise InputError(Problem(own.where(("units",)), "found other units than those inherited", remedy))
        del given["units"]
    return replace(laid_over(Document(given, {(): name}), own), earlier_units={})
