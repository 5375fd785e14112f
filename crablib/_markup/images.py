"""An author's image, checked. An SVG loses whatever could run, or read anything but itself."""

import io
import re
import warnings
from xml.etree.ElementTree import Element, ParseError, tostring

from crablib._schema.document import Image
from crablib._schema.errors import InputError, Problem, Rank
from crablib._schema.limits import MAX_IMAGE_PIXELS, check_limit

_SVG, _XLINK = "http://www.w3.org/2000/svg", "http://www.w3.org/1999/xlink"
_ACTIVE = {"script", "foreignobject", "iframe", "embed", "object", "handler", "listener", "set", "animate"}
_WITHIN = re.compile(r"\s*(#|data:image/(png|jpeg);base64,)")
_FETCHES = re.compile(r"@import|url\(\s*(?!['\"\s]*(#|data:))|\\", re.IGNORECASE)
_PIXELS = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4}
_DEEPEST = 200


def read_image(content: bytes, place: str, cautions: list[Problem]) -> Image:
    """A PNG, JPEG or SVG, whatever its file is called."""
    if content.startswith((b"\x89PNG", b"\xff\xd8")):
        return _raster(content, place)
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(content)
    except (ParseError, ValueError, LookupError):  # an entity, which could name a file, is a ValueError
        root = Element("")
    if root.tag not in ("svg", f"{{{_SVG}}}svg"):
        remedy = "Save it again as a PNG, a JPEG, or a plain SVG without entities."
        raise InputError(Problem(place, "found an image that cannot be read", remedy))
    if _disarm(root, place):
        remedy = "They were left out. Check the figure, and embed anything that it should show."
        cautions.append(Problem(place, "found scripts, HTML or links to other files in the SVG", remedy, Rank.NOTE))
    root.attrib |= {"xmlns": _SVG, "xmlns:xlink": _XLINK}
    width, height = _size(root)
    check_limit(place, int(width * height), MAX_IMAGE_PIXELS, "pixels")
    return Image(tostring(root, encoding="utf-8"), "svg", width, height)


def _raster(content: bytes, place: str) -> Image:
    from PIL import Image as Pillow

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Pillow.open(io.BytesIO(content), formats=["PNG", "JPEG"]) as file,
        ):
            check_limit(place, file.width * file.height, MAX_IMAGE_PIXELS, "pixels")
            file.verify()
            return Image(content, "png" if file.format == "PNG" else "jpeg", file.width, file.height)
    except (OSError, SyntaxError, Pillow.DecompressionBombError):
        raise InputError(Problem(place, "found an image that is damaged or too large", "Save it again.")) from None


def _disarm(element: Element, place: str, depth: int = 0) -> bool:
    """Remove what is active, and what other programs have added. Says whether any of it was active."""
    check_limit(place, depth, _DEEPEST, "levels of nesting")
    element.tag, found, kept = element.tag.removeprefix(f"{{{_SVG}}}"), False, {}
    for name, value in element.attrib.items():
        local = name.rpartition("}")[2].lower()
        if local.startswith("on") or (not _WITHIN.match(value) if local == "href" else _FETCHES.search(value)):
            found = True
        elif "}" not in name or local in ("href", "space"):
            kept[name.replace(f"{{{_XLINK}}}", "xlink:")] = value
    element.attrib = kept
    for child in list(element):
        local = child.tag.rpartition("}")[2].lower()
        active = local in _ACTIVE or (local == "style" and bool(_FETCHES.search("".join(child.itertext()))))
        if active or ("}" in child.tag and not child.tag.startswith(f"{{{_SVG}}}")):
            element.remove(child)
            found |= active
        else:
            found |= _disarm(child, place, depth + 1)
    return found


def _size(svg: Element) -> tuple[float, float]:
    given = [re.fullmatch(r"(\d{1,9}\.?\d*)([a-z]*)", svg.get(side, "").strip()) for side in ("width", "height")]
    size = [float(match[1]) * _PIXELS.get(match[2], 0) for match in given if match]
    box = [float(number) for number in re.findall(r"\d{1,9}(?:\.\d*)?", svg.get("viewBox", ""))[2:]]
    width, height = next((pair for pair in (size, box) if len(pair) == 2 and min(pair) > 0), (300, 150))
    return width, height
