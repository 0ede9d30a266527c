"""A tracing to scale: SVG for drawing programs, DXF for CAD and GeoJSON for a GIS."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from ...core.relighting.framing import Framing
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import height_unit
from ...report.description import Description
from ..metadata import dublin_core
from ..own_output import PROGRAM
from .strokes import Stroke
from .world_files import to_world

TRACING_SUFFIXES = (".svg", ".dxf", ".geojson")

_TEXT_SIZE = 1 / 60  # of the picture's longer side
_THIN = 1 / 10  # of the text's size: the width of a line that has none of its own
_DECIMALS = 4
_NAMESPACES = {
    "xmlns": "http://www.w3.org/2000/svg",
    "xmlns:inkscape": "http://www.inkscape.org/namespaces/inkscape",
    "xmlns:rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "xmlns:dc": "http://purl.org/dc/elements/1.1/",
    "xmlns:cc": "http://creativecommons.org/ns#",
}
_DXF_APPLICATION = "PHOTOSTEREO"
_DXF_MAX_TEXT = 240  # characters of a name or a property; the format allows 255
_DXF_UNITS = {"mm": 4, "px": 0}
_CRS_UNITS = {"mm": '"millimetre",0.001', "px": '"pixel",1'}


def write_svg(
    path: Path,
    strokes: Sequence[Stroke],
    framing: Framing,
    pixel_mm: float | None,
    description: Description,
) -> None:
    """One unit is a millimetre of the page, on which a photo pixel is `pixel_mm`; or a pixel."""
    scale, unit = pixel_mm or 1.0, "mm" if pixel_mm else "px"
    height, width = (_number(size * scale) for size in framing.shape)
    page = {"width": width + unit, "height": height + unit, "viewBox": f"0 0 {width} {height}"}
    root = Element("svg", _NAMESPACES | page)
    work = SubElement(SubElement(SubElement(root, "metadata"), "rdf:RDF"), "cc:Work")
    for term, text in dublin_core(description).items():
        SubElement(work, f"dc:{term}").text = text
    size, layers = _TEXT_SIZE * max(framing.shape) * scale, {}
    for number, group in enumerate(dict.fromkeys(stroke.group for stroke in strokes), 1):
        # Inkscape shows the label, and Illustrator the id.
        name = re.sub("[^A-Za-z0-9]+", "-", f"layer {number} {group}").strip("-")
        about = {"id": name, "inkscape:groupmode": "layer", "inkscape:label": group}
        layers[group] = SubElement(root, "g", about | {"stroke-linejoin": "round"})
    for stroke in strokes:
        rings = [framing.place(ring)[:, ::-1] * scale for ring in stroke.rings]
        pen = _THIN * size if stroke.width is None else stroke.width * scale
        _add_to_svg(layers[stroke.group], stroke, rings, pen, size, framing.shape[1] * scale)
    indent(root)
    ElementTree(root).write(path, "utf-8", xml_declaration=True)


def _add_to_svg(
    layer: Element, stroke: Stroke, rings: list[np.ndarray], pen: float, size: float, width: float
) -> None:
    x, y = rings[0][0]
    style = {"data-origin": stroke.origin, "stroke-width": _number(pen)}
    if stroke.kind == "point":
        style |= _paint("fill", stroke.colour) | {"stroke": "#000000"}
        SubElement(layer, "circle", style, cx=_number(x), cy=_number(y), r=_number(size / 3))
    else:
        style |= _paint("stroke", stroke.colour) | _paint("fill", stroke.fill)
        parts = []
        for ring in rings:
            corners = ring[:-1] if stroke.is_closed else ring
            moves = " L ".join(f"{_number(right)},{_number(down)}" for right, down in corners)
            parts.append(f"M {moves}{' Z' * stroke.is_closed}")
        style |= {"stroke-linecap": "round", "fill-rule": "evenodd"}
        SubElement(layer, "path", style, d=" ".join(parts))
    if stroke.text:
        font = {"font-family": "sans-serif", "font-size": _number(size)}
        # Towards the middle of the page, so that it stays on it.
        anchor, gap = ("end", -size / 2) if x > width / 2 else ("start", size / 2)
        row = y - size / 2 if y > 2 * size else y + 1.3 * size
        place = {"x": _number(x + gap), "y": _number(row), "text-anchor": anchor}
        SubElement(layer, "text", font | place).text = stroke.text


def _paint(name: str, colour: tuple[float, ...]) -> dict[str, str]:
    if colour[3] == 0:
        return {name: "none"}
    return {name: "#" + bytes(_rgb(colour)).hex(), f"{name}-opacity": _number(colour[3])}


def write_dxf(
    path: Path, strokes: Sequence[Stroke], maps: SurfaceMaps, description: Description
) -> None:
    """In the axes of the maps' world files."""
    from ezdxf.filemanagement import new

    # GDAL misreads the UTF-8 of later versions, and earlier ones have no true colours.
    drawing = new("R2004", units=_DXF_UNITS[height_unit(maps)])
    drawing.appids.add(_DXF_APPLICATION)
    for key, text in {"program": PROGRAM, **dublin_core(description)}.items():
        for start in range(0, len(text), _DXF_MAX_TEXT):
            name = f"{key} {start // _DXF_MAX_TEXT + 1}" if start else key
            drawing.header.custom_vars.append(name, text[start : start + _DXF_MAX_TEXT])
    space, size = drawing.modelspace(), _TEXT_SIZE * max(maps.height.shape) * maps.spacing
    for stroke in strokes:
        layer = re.sub(r'[<>/\\":;?*|=`,^]', "_", stroke.group)[-_DXF_MAX_TEXT:].strip()
        if layer not in drawing.layers:
            drawing.layers.add(layer).rgb = _rgb(stroke.colour)
        rings = [to_world(ring, maps).tolist() for ring in stroke.rings]
        about: dict[str, Any] = {"layer": layer}
        for ring in rings:
            corners, closed = ring[:-1] if stroke.is_closed else ring, stroke.is_closed
            entity = (
                space.add_point(ring[0], about)
                if stroke.kind == "point"
                else space.add_lwpolyline(corners, close=closed, dxfattribs=about)
            )
            entity.set_xdata(_DXF_APPLICATION, [(1000, stroke.origin[:_DXF_MAX_TEXT])])
        if stroke.text:
            label = space.add_mtext(_without_codes(stroke.text), about | {"char_height": size})
            label.set_location(np.add(rings[0][0], size / 2).tolist(), attachment_point=7)
    height, width = np.array(maps.height.shape) * maps.spacing
    drawing.set_modelspace_vport(1.1 * max(height, width / 1.5), (width / 2, -height / 2))
    drawing.saveas(path)


def _without_codes(text: str) -> str:
    """In DXF, a backslash, a brace, ^ and %% each start a code."""
    return re.sub(r"[\\{}^]|%(?=%)", lambda sign: f"\\U+{ord(sign[0]):04X}", text)


def write_geojson(
    path: Path, strokes: Sequence[Stroke], maps: SurfaceMaps, description: Description
) -> None:
    """In the axes of the maps' world files. Without a `crs`, a GIS would read degrees."""
    unit = height_unit(maps)
    crs = f'LOCAL_CS["picture",UNIT[{_CRS_UNITS[unit]}],AXIS["x",EAST],AXIS["y",NORTH]]'
    features = [
        {
            "type": "Feature",
            "properties": {"layer": stroke.layer, "origin": stroke.origin, "text": stroke.text},
            "geometry": _geometry(stroke, maps),
        }
        for stroke in strokes
    ]
    content = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": crs}},
        "unit": unit,
        "metadata": {"program": PROGRAM, **dublin_core(description)},
        "features": features,
    }
    path.write_text(json.dumps(content, ensure_ascii=False), "utf-8")


def _geometry(stroke: Stroke, maps: SurfaceMaps) -> dict[str, object]:
    rings = [to_world(ring, maps).round(_DECIMALS) + 0.0 for ring in stroke.rings]
    if stroke.kind == "point":
        return {"type": "Point", "coordinates": rings[0][0].tolist()}
    if stroke.kind == "line":
        return {"type": "LineString", "coordinates": rings[0].tolist()}
    # The outline runs counter-clockwise, and holes the other way.
    areas = [x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in map(np.transpose, rings)]
    ways = [1 if (area > 0) == (index == 0) else -1 for index, area in enumerate(areas)]
    turned = [ring[::way].tolist() for ring, way in zip(rings, ways, strict=True)]
    return {"type": "Polygon", "coordinates": turned}


def _rgb(colour: tuple[float, ...]) -> tuple[int, int, int]:
    red, green, blue = (round(255 * min(max(share, 0), 1)) for share in colour[:3])
    return red, green, blue


def _number(value: float) -> str:
    return np.format_float_positional(value, _DECIMALS, trim="-")
