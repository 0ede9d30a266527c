"""Writing meshes: PLY, OBJ, GLB and STL."""

import json
import re
import zlib
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ...core.alignment.similarity import moved, scale_of
from ...core.errors import PhotometricStereoError
from ...core.relighting.display import display_colours, white_level
from ...core.surface.maps import SurfaceMaps
from ...core.surface.mesh import grid_mesh, solid_mesh, vertex_normals
from ...report.description import NO_DESCRIPTION, Description
from ..atomic import staged
from ..metadata import dublin_core
from .export_options import DEFAULT_FACES, ExportOptions, MeshFormat

SUFFIXES = tuple(f".{name}" for name in get_args(MeshFormat))

_MAX_TEXTURE_SIDE = 8192  # graphics cards refuse sides much longer than this
_METRES_IN_MM = 0.001
_MAX_PLY_COMMENT = 1000  # letters: RPly, which CloudCompare uses, refuses longer lines
_MAX_ROUNDING = 2e-5  # of a mesh's size: what float32 may lose, as it does in map coordinates


def write_surface(
    path: str | Path,
    maps: SurfaceMaps,
    *,
    faces: int = DEFAULT_FACES,
    solid: float | None = None,
    description: Description = NO_DESCRIPTION,
) -> list[Path]:
    """Write the height as a mesh of at most `faces` triangles, coloured with the albedo.

    It lies in the axes and the unit of the scan, if there was one. With `solid` it is a watertight
    body for printing: that many millimetres thick at its thinnest, and lying on its base.
    """
    options = ExportOptions(faces=faces, solid=solid)
    return _write(Path(path), surface_files(Path(path).name, maps, options, description))


def write_mesh(
    path: str | Path,
    points: np.ndarray,
    faces: np.ndarray,
    *,
    texture: np.ndarray | None = None,
    uv: np.ndarray | None = None,
) -> list[Path]:
    """Write a mesh in the format that `path` names, and return every file written.

    Parameters
    ----------
    points
        (vertices, 3) x right, y up, z towards the camera, in millimetres. GLB gets them in
        metres, as glTF demands.
    faces
        (faces, 3) indices, counter-clockwise as the camera sees them.
    texture
        A grey or RGB picture for display: 8-bit, or float in 0..1.
    uv
        (vertices, 2) places in the texture; (0, 0) is its bottom left corner.
    """
    return _write(Path(path), _mesh_files(Path(path).name, points, faces, texture, uv))


def surface_files(
    name: str, maps: SurfaceMaps, options: ExportOptions, description: Description = NO_DESCRIPTION
) -> dict[str, bytes]:
    """The content of each file of `write_surface`, by name."""
    if options.solid is None:
        mesh = grid_mesh(maps.height, options.faces)
    else:
        mesh = solid_mesh(maps.height, options.solid, options.faces)
    albedo, pixels = maps.albedo, mesh.pixels
    if name.lower().endswith((".ply", ".stl")) or len(pixels) == 0:
        # These hold a colour for each vertex at most, so a texture of one row will do.
        albedo, step = albedo[pixels[:, 0], pixels[:, 1]][None], 1
        pixels = np.column_stack([np.zeros(len(pixels)), np.arange(len(pixels))])
    else:
        (top, left), (bottom, right) = pixels.min(0), pixels.max(0)
        albedo, pixels = albedo[top : bottom + 1, left : right + 1], pixels - (top, left)
        step = -(-max(albedo.shape[:2]) // _MAX_TEXTURE_SIDE)
    texture = display_colours(albedo[::step, ::step], white_level(albedo))
    down, across = ((pixels / step + 0.5) / texture.shape[:2]).T
    uv = np.column_stack([across, 1 - down]).clip(0, 1)
    if maps.to_scan is None or options.solid is not None:
        points, unit_mm = mesh.points(maps), 1.0
    else:
        rows, cols = mesh.pixels.T
        points = moved(maps.points(rows, cols, mesh.heights.astype(float)).T, maps.to_scan)
        unit_mm = 1 / scale_of(maps.to_scan)
    return _mesh_files(name, points, mesh.faces, texture, uv, unit_mm, description)


def mesh_file_names(name: str) -> tuple[str, ...]:
    """The mesh file, and for OBJ its material and texture, in names that any reader can follow."""
    if not name.lower().endswith(".obj"):
        return (name,)
    stem = re.sub(r"[\s#]", "_", Path(name).stem)
    return name, f"{stem}.mtl", f"{stem}-texture.png"


def _write(path: Path, files: dict[str, bytes]) -> list[Path]:
    # An OBJ's companions are only ours to replace if the OBJ itself is there.
    earlier = list(files) if path.is_file() else []
    with staged(path.parent, replacing=earlier, last=path.name, label=path) as draft:
        for name, content in files.items():
            (draft / name).write_bytes(content)
    return [path.with_name(name) for name in files]


def _mesh_files(
    name: str,
    points: np.ndarray,
    faces: np.ndarray,
    texture: np.ndarray | None,
    uv: np.ndarray | None,
    unit_mm: float = 1.0,
    description: Description = NO_DESCRIPTION,
) -> dict[str, bytes]:
    suffix = Path(name).suffix.lower()
    if suffix not in SUFFIXES:
        raise PhotometricStereoError(
            f"{name} is not a mesh format. End the name with one of {', '.join(SUFFIXES)}."
        )
    if len(faces) == 0:
        raise PhotometricStereoError(
            f"{name} would be empty: the surface is too thin for triangles of this size. "
            "Allow more faces, or use a larger mask."
        )
    texture = None if texture is None or uv is None else _as_rgb(texture)
    terms = dublin_core(description)
    comments = [f"{term}: {text}" for term, text in terms.items()]
    if suffix == ".ply":
        colours = None if texture is None or uv is None else _colours_at(texture, uv)
        return {name: _ply(points, faces, colours, comments)}
    from trimesh import Scene, Trimesh
    from trimesh.exchange.gltf import export_glb
    from trimesh.exchange.obj import export_obj

    if suffix == ".glb":
        # A scan's unit comes back from a ratio, whose last digits would shift map coordinates.
        points = points * float(f"{unit_mm * _METRES_IN_MM:.9g}")
    mesh, is_far = Trimesh(points, faces, process=False), _needs_doubles(points)
    if texture is not None and uv is not None and suffix != ".stl":
        mesh.visual = _visual(texture, uv, Path(name))
    if suffix == ".glb":
        placing = np.eye(4)
        if is_far:  # glTF's vertices are float32, but a node's place is written out in full
            placing[:3, 3] = points.mean(0)
            mesh.vertices = points - placing[:3, 3]
        mesh.vertex_normals = vertex_normals(points, faces)
        scene = Scene()
        scene.add_geometry(mesh, transform=placing)
        about: dict[str, Any] = {"extras": terms} if terms else {}
        about |= {"copyright": terms["rights"]} if "rights" in terms else {}
        return {
            name: export_glb(
                scene,
                include_normals=True,
                tree_postprocessor=lambda tree: tree["asset"].update(about),
            )
        }
    if suffix == ".stl":
        return {
            name: mesh.export(file_type="stl_ascii").encode()
            if is_far
            else mesh.export(file_type="stl")
        }
    material_file = mesh_file_names(name)[1]
    digits = 6 + max(round(np.log10(unit_mm)), 0)
    text, companions = export_obj(mesh, return_texture=True, mtl_name=material_file, digits=digits)
    return {
        name: "".join([*(f"# {comment}.\n" for comment in comments), text]).encode(),
        **companions,
    }


def _needs_doubles(points: np.ndarray) -> bool:
    rounding = np.finfo(np.float32).eps * np.abs(points).max()
    return bool(rounding > _MAX_ROUNDING * np.ptp(points, axis=0).max())


def _ply(
    points: np.ndarray, faces: np.ndarray, colours: np.ndarray | None, comments: list[str]
) -> bytes:
    """Binary PLY. It is the default, and importing trimesh would add 0.6 s to every run."""
    channels = () if colours is None else ("red", "green", "blue")
    kind, dtype = ("double", "<f8") if _needs_doubles(points) else ("float", "<f4")
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *(f"comment {_for_ply(comment)}" for comment in comments),
        f"element vertex {len(points)}",
        *(f"property {kind} {axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in channels),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    vertices = np.empty(len(points), [("place", dtype, (3,)), ("colour", "u1", (len(channels),))])
    vertices["place"], vertices["colour"] = points, 0 if colours is None else colours
    triangles = np.empty(len(faces), [("count", "u1"), ("corners", "<i4", (3,))])
    triangles["count"], triangles["corners"] = 3, faces
    return "\n".join(header).encode() + vertices.tobytes() + triangles.tobytes()


def _for_ply(comment: str) -> str:
    """In ASCII, within the line that readers allow, and without the words that they act on."""
    text = json.dumps(comment)[1:-1][:_MAX_PLY_COMMENT]
    return re.sub(r"(?i)(end)_(header)|(texture)(file)", r"\1\3 \2\4", text)


def _colours_at(texture: np.ndarray, uv: np.ndarray) -> np.ndarray:
    rows, cols = texture.shape[:2]
    row = ((1 - uv[:, 1]) * rows).astype(int).clip(0, rows - 1)
    return texture[row, (uv[:, 0] * cols).astype(int).clip(0, cols - 1)]


def _as_rgb(texture: np.ndarray) -> np.ndarray:
    if texture.dtype != np.uint8:
        texture = np.rint(255 * np.nan_to_num(texture).clip(0, 1)).astype(np.uint8)
    return np.dstack([texture] * 3) if texture.ndim == 2 else texture[..., :3]


def _visual(texture: np.ndarray, uv: np.ndarray, path: Path) -> Any:
    from PIL import Image
    from trimesh.visual import TextureVisuals, material

    image = Image.fromarray(texture)
    # Trimesh saves it with Pillow's defaults, which take several times as long.
    image.encoderinfo = {"compress_level": 1, "compress_type": zlib.Z_RLE}
    if path.suffix.lower() == ".glb":
        matte = material.PBRMaterial(
            baseColorTexture=image, metallicFactor=0.0, roughnessFactor=1.0, doubleSided=True
        )
    else:
        name = Path(mesh_file_names(path.name)[2]).stem
        white, black = [255] * 4, [0, 0, 0, 255]
        matte = material.SimpleMaterial(image, white, white, black, name=name)
    return TextureVisuals(uv=uv, material=matte)
