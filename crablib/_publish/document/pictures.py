"""Each figure as SVG and PNG, for the PDF, for Word and for slides."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from crablib._markup.images import read_image
from crablib._run.jobs import Job
from crablib._run.runner import Runner
from crablib._schema import document as doc
from crablib._schema.errors import Problem, refuse

FOLDER = "figures"
_FONT = "Arial, 'Liberation Sans', Helvetica, 'DejaVu Sans', sans-serif"  # vl-convert measures text in the second
_PNG_WIDTH = 1500  # pixels: 230 to the inch across a page
_TALLEST_PNG = 6000
_POINTS_PER_PIXEL = 0.75
_USUAL_SHARE = 0.9  # of the text's width. At the whole width, two charts seldom fit on one page


@dataclass(frozen=True)
class Picture:
    """A figure's own image, which is SVG for a chart, and the same as PNG."""

    image: doc.Image
    png: bytes

    def size(self, share: float | None, room: tuple[float, float]) -> tuple[float, float]:
        """Its width and height in points, within the room on a page."""
        width = share * room[0] if share else min(_USUAL_SHARE * room[0], self.image.width * _POINTS_PER_PIXEL)
        width = min(width, room[1] * self.image.width / self.image.height)
        return width, width * self.image.height / self.image.width


def draw(figures: Sequence[doc.Figure], workers: int | None = None) -> dict[str, Picture]:
    """By each figure's anchor."""
    with Runner(workers, quiet=True) as runner:
        outcomes = runner.run("Figures", [Job(figure.anchor, _picture, (figure.picture,)) for figure in figures])
    remedy = "A chart must hold its own data, and not name a file or a URL."
    refuse(
        Problem(figure.place, f"Figure {figure.number} could not be drawn: {outcome.error[:300]}", remedy)
        for figure, outcome in zip(figures, outcomes, strict=True)
        if outcome.error
    )
    return {outcome.name: outcome.value for outcome in outcomes}


def files(figures: Sequence[doc.Figure], pictures: Mapping[str, Picture]) -> Iterator[tuple[str, bytes]]:
    """The files of figures/, named by number and label. A photograph has no SVG."""
    for figure in figures:
        picture = pictures[figure.anchor]
        stem = f"{FOLDER}/{figure.number.zfill(2)}-{figure.label.removeprefix('fig-') or 'figure'}"
        yield f"{stem}.png", picture.png
        if picture.image.format == "svg":
            yield f"{stem}.svg", picture.image.content


def _picture(picture: Mapping[str, Any] | doc.Image) -> Picture:
    image = picture if isinstance(picture, doc.Image) else _drawn(picture)
    return Picture(image, _png(image))


def _drawn(spec: Mapping[str, Any]) -> doc.Image:
    import vl_convert

    config = spec.get("config", {})
    # Paper cannot show the rest of a shortened label. Measuring labels to shorten them also takes a third of the time.
    whole = {part: {**config.get(part, {}), "labelLimit": 0} for part in ("axis", "legend", "header")}
    svg = vl_convert.vegalite_to_svg({**spec, "config": {**config, **whole, "font": _FONT}}, allowed_base_urls=[])
    return read_image(doc.printable(svg).encode(), "its SVG", [])


def _png(image: doc.Image) -> bytes:
    if image.format == "png":
        return image.content
    if image.format == "svg":
        import vl_convert

        scale = min(_PNG_WIDTH / image.width, _TALLEST_PNG / image.height)
        return vl_convert.svg_to_png(image.content.decode(), scale=scale)
    from PIL import Image, ImageOps

    with Image.open(io.BytesIO(image.content)) as photograph, io.BytesIO() as file:
        ImageOps.exif_transpose(photograph).convert("RGB").save(file, "PNG")
        return file.getvalue()
