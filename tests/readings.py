"""Running the notebooks' cells in this process, and reading what they show."""

import html
import io
import json
import re
from functools import cache
from pathlib import Path
from unittest import mock

import pandas as pd

import crablib

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
VEGA_LITE = "application/vnd.vegalite.v5+json"
SECTIONS = ("summary", "data", "fits", "reference_points", "abc")


def cells(name, folder=NOTEBOOKS):
    return json.loads((folder / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]


class Reading:
    """What some notebooks show for an assessment, sliders aside.

    Attributes:
        outputs: (bundle, what crablib says of it). A markdown cell is there as its source, of kind "markdown".
    """

    def __init__(self, fit, names=SECTIONS, folder=NOTEBOOKS):
        self.fit, self.outputs = fit, []
        section = crablib.Section(fit)
        with mock.patch("IPython.display.display", self._keep), mock.patch.object(crablib.Section, "sliders"):
            for name in names:
                variables = {"section": section, "crablib": crablib}
                for cell in cells(name, folder)[3:]:  # after the title, the parameters and the opening
                    if "notebook-only" in cell["metadata"].get("tags", ()):
                        continue
                    if cell["cell_type"] == "code":
                        exec("".join(cell["source"]), variables)
                    else:
                        self.outputs.append(({"text/html": "".join(cell["source"])}, {"kind": "markdown"}))

    def _keep(self, bundle, raw=False, metadata=None):
        if raw and metadata["crablib"]["kind"] != "code":
            self.outputs.append((bundle, metadata["crablib"]))

    @property
    def markup(self):
        return "\n".join(bundle.get("text/html", "") for bundle, _ in self.outputs)

    @property
    def text(self):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", self.markup)).split())

    def names(self, kind):
        return {about.get("file", about["name"]) for _, about in self.outputs if about["kind"] == kind}

    def charts(self, name=None):
        return [b[VEGA_LITE] for b, about in self.outputs if VEGA_LITE in b and name in (None, about["name"])]

    def chart_data(self, name):
        texts = [text for spec in self.charts(name) for text in spec["datasets"].values()]
        return pd.concat(pd.read_csv(io.StringIO(text)) for text in texts)

    def table(self, name):
        """As text, indexed by its first column."""
        (csv,) = [about["csv"] for _, about in self.outputs if about["kind"] == "table" and about["file"] == name]
        frame = pd.read_csv(io.StringIO(csv), dtype=str, keep_default_na=False)
        return frame.set_index(frame.columns[0])


@cache
def bundled(name):
    """Without its alternatives, which the summary would fit."""
    return Reading(crablib.load(name, alternatives=[]).fit())


def unfitted(name):
    """A model at its starting values, which is quick and has every table that a fit has."""
    return crablib.load(name, alternatives=[]).evaluate()
