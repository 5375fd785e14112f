"""Each figure as SVG and PNG, for the PDF, for Word and for slides."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from crablib._markup.images import read_image
from crablib._schema import document as doc
from crablib._schema.errors import InputError, Problem

FOLDER = "figures"
_FONT = "Arial, 'Liberation Sans', Helvetica, 'DejaVu Sans', sans-serif"  # vl-convert measures text in the second
_PNG_WIDTH = 1500  # pixels: 230 to the inch across a page
_TALLEST_PNG = 6000
_POINTS_PER_PIXEL = 0.75


@dataclass(frozen=True)
class Picture:
    """A figure's own image, which is SVG for a chart, and the same as PNG."""

    image: doc.Image
    png: bytes

    def size(self, share: float | None, room: tuple[float, float]) -> tuple[float, float]:
        """Its width and height in points, within the room on a page."""
        width = share * room[0] if share else min(room[0], self.image.width * _POINTS_PER_PIXEL)
        width = min(width, room[1] * self.image.width / self.image.height)
        return width, width * self.image.height / self.image.width


def draw(figures: Sequence[doc.Figure]) -> dict[str, Picture]:
    """By each figure's anchor. One chart becomes a PNG while the next is laid out."""
    with ThreadPoolExecutor(1) as pool:
        drawn = {figure.anchor: pool.submit(_picture, _image(figure), figure) for figure in figures}
        return {anchor: picture.result() for anchor, picture in drawn.items()}


def files(figures: Sequence[doc.Figure], pictures: Mapping[str, Picture]) -> Iterator[tuple[str, bytes]]:
    """The files of figures/, named by number and label. A photograph has no SVG."""
    for figure in figures:
        picture = pictures[figure.anchor]
        stem = f"{FOLDER}/{figure.number.zfill(2)}-{figure.label.removeprefix('fig-') or 'figure'}"
        yield f"{stem}.png", picture.png
        if picture.image.format == "svg":
            yield f"{stem}.svg", picture.image.content


def _undrawable(figure: doc.Figure, error: Exception) -> InputError:
    found = f"Figure {figure.number} could not be drawn: {str(error).strip()[:300]}"
    return InputError(Problem(figure.place, found, "A chart must hold its own data, and not name a file or a URL."))


def _image(figure: doc.Figure) -> doc.Image:
    if isinstance(figure.picture, doc.Image):
        return figure.picture
    import vl_convert

    spec = {**figure.picture, "config": {**figure.picture.get("config", {}), "font": _FONT}}
    if figure.sliders:
        spec.pop("title", None)
    try:
        svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    except ValueError as error:
        raise _undrawable(figure, error) from None
    # Vega makes a link of a mark that has an href, and an accessible PDF may hold no link without words.
    return read_image(doc.printable(re.sub(r"</?a\b[^>]*>", "", svg)).encode(), figure.place, [])


def _picture(image: doc.Image, figure: doc.Figure) -> Picture:
    try:
        return Picture(image, _png(image))
    except (ValueError, OSError) as error:
        raise _undrawable(figure, error) from None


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
