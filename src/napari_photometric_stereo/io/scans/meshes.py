"""Meshes, and point clouds in a mesh's format. trimesh reads all but the largest text files."""

import codecs
import io
import logging
import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .clouds import Geometry
from .inspection import cut_off, ply_counts, require_count

# trimesh takes minutes and many gigabytes for text this long. Its vertices are dense enough alone.
_MAX_TEXT_MESH_BYTES = 100 * 2**20
_VERTEX_LINES = {
    ".obj": re.compile(rb"\nv[ \t]+(.*)"),  # several times faster than with ^
    ".stl": re.compile(rb"outer loop\s+vertex[ \t]+(.*)"),
}

# Without a handler, trimesh prints a traceback for each texture that is missing.
logging.getLogger("trimesh").addHandler(logging.NullHandler())


def read_mesh(path: Path) -> Geometry:
    """All the parts of a file, each where the file places it. Textures may be missing."""
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        head = file.read(2**16)
    if suffix == ".obj":
        _require_whole_last_line(path)
    is_text = (
        suffix == ".obj" or b"format ascii" in head or (suffix == ".stl" and b"\0" not in head)
    )
    if is_text and path.stat().st_size > _MAX_TEXT_MESH_BYTES:
        return _ply_vertices(path, head) if suffix == ".ply" else _listed_vertices(path)
    parts = _parts(path, is_text=is_text)
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *(len(vertices) for vertices, _, _ in parts)])
    faces = [f + start for (_, f, _), start in zip(parts, starts, strict=False) if f is not None]
    tones = [tones for _, _, tones in parts if tones is not None]
    return (
        np.concatenate([np.zeros((0, 3)), *(vertices for vertices, _, _ in parts)]),
        np.concatenate(faces) if faces else None,
        np.concatenate(tones) if tones and len(tones) == len(parts) else None,
    )


def _parts(path: Path, *, is_text: bool) -> list[Geometry]:
    import trimesh

    kind, beside = path.suffix[1:].lower(), trimesh.resolvers.FilePathResolver(str(path))
    try:
        with io.BytesIO(_plain_text(path)) if is_text else path.open("rb") as file:
            scene = trimesh.load_scene(file, kind, beside, process=False, fix_texture=False)
    except ValueError:
        if kind != "ply":
            raise
        with path.open("rb") as file:  # trimesh cannot read triangles mixed with other polygons
            return [_ply_vertices(path, file.read(2**16))]
    parts: list[Geometry] = []
    for node in scene.graph.nodes_geometry:
        matrix, name = scene.graph[node]
        part = scene.geometry[name]
        if isinstance(part, trimesh.Trimesh | trimesh.PointCloud) and len(part.vertices):
            vertices = trimesh.transform_points(part.vertices, matrix)
            faces = np.asarray(part.faces) if isinstance(part, trimesh.Trimesh) else None
            parts.append((np.asarray(vertices), faces, _brightness(part)))
    return parts


def _plain_text(path: Path) -> bytes:
    """As trimesh reads it rightly. It would round a PLY's decimals to the type in the header."""
    text = path.read_bytes().removeprefix(codecs.BOM_UTF8).replace(b"\t", b" ")
    return re.sub(rb"(?m)^property +float(32)? +(?=[xyz]\s)", b"property double ", text, count=3)


def _brightness(part: Any) -> np.ndarray | None:
    visual = part.visual
    if visual.kind == "texture":
        material = visual.material
        image = getattr(material, "image", None) or getattr(material, "baseColorTexture", None)
        if image is None or visual.uv is None or len(visual.uv) != len(part.vertices):
            return None
        try:
            texture = np.asarray(image.convert("L"))
        except OSError:  # a damaged texture is as good as a missing one
            return None
        across, up = np.nan_to_num(np.asarray(visual.uv)[:, :2].T) % 1
        rows, cols = np.subtract(texture.shape, 1)
        return (
            texture[np.rint((1 - up) * rows).astype(int), np.rint(across * cols).astype(int)] / 255
        )
    if visual.kind != "vertex" or len(visual.vertex_colors) != len(part.vertices):
        return None
    return np.asarray(visual.vertex_colors)[:, :3].mean(1, dtype=np.float32) / 255


def _require_whole_last_line(path: Path) -> None:
    """An OBJ file announces no length, so only a cut within a line can be seen."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1024, 0))
        keyword, *values = re.split(rb"[\r\n]", file.read())[-1].split() or [b""]
    unlike = len({value.rstrip(b"/").count(b"/") for value in values}) > 1
    if keyword in (b"v", b"vn", b"f") and (len(values) < 3 or unlike):
        raise cut_off(path, "its last line is incomplete")


def _listed_vertices(path: Path) -> Geometry:
    """Those of an OBJ file, or the first of each face of an STL file."""
    pattern, parts, count = _VERTEX_LINES[path.suffix.lower()], [np.zeros((0, 3))], 0
    with path.open("rb") as file:
        while text := file.read(2**24) + file.readline():
            if lines := pattern.findall(b"\n" + text):
                require_count(path, count := count + len(lines), "points or more")
                parts.append(np.loadtxt(io.BytesIO(b"\n".join(lines)), ndmin=2))
    width = min(part.shape[1] for part in parts[count > 0 :])
    values = np.concatenate([part[:, :width] for part in parts[count > 0 :]])
    tones = values[:, 3:6].mean(1) if width >= 6 else None
    return values[:, :3], None, None if tones is None else tones / tones.max(initial=1)


def _ply_vertices(path: Path, head: bytes) -> Geometry:
    """The vertices alone, which every writer puts first."""
    header = head.partition(b"end_header")[0].decode("ascii", "replace")
    section = re.split(r"^element\s+", header, flags=re.M)[1]
    kinds, names = zip(*re.findall(r"^property\s+(\w+)\s+(\w+)", section, re.M), strict=True)
    count = ply_counts(head)["vertex"]
    is_big = "binary_big_endian" in header
    plain = {"char": "i1", "uchar": "u1", "int": "i4", "uint": "u4", "float": "f4"}
    formats = [
        np.dtype(plain.get(kind, kind)).newbyteorder(">" if is_big else "<") for kind in kinds
    ]
    with path.open("rb") as file:
        while not file.readline().startswith(b"end_header"):
            pass
        if "format ascii" in header:
            values = np.loadtxt(islice(file, count), [(name, float) for name in names], ndmin=1)
        else:
            values = np.fromfile(file, list(zip(names, formats, strict=True)), count)
    colours = [values[name] for name in ("red", "green", "blue") if name in names]
    tones = np.mean(colours, 0) / 255 if colours else None
    return np.column_stack([values[axis] for axis in "xyz"]), None, tones
