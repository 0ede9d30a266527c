"""Writing a result folder."""

import json
from importlib.metadata import version
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from jinja2 import Environment, PackageLoader

from ..core.errors import PhotometricStereoError
from ..core.report import Report
from ..core.surface.maps import SurfaceMaps
from ..core.surface.mesh import grid_mesh
from .meshes import write_mesh


def write_result(folder: Path, report: Report, maps: SurfaceMaps, *, overwrite: bool) -> None:
    """Write maps, mesh, lights and both reports into `folder`."""
    if not overwrite and (folder / "report.json").exists():
        raise PhotometricStereoError(
            f"{folder} already holds a result. Choose another folder, or ask to overwrite it."
        )
    folder.mkdir(parents=True, exist_ok=True)
    encoded = np.rint((maps.normals + 1) / 2 * 65535).astype(np.uint16)
    (folder / "normals.png").write_bytes(imagecodecs.png_encode(encoded, level=1))
    tifffile.imwrite(folder / "height.tif", maps.height)
    tifffile.imwrite(folder / "albedo.tif", maps.albedo)
    mesh = grid_mesh(maps.height)
    write_mesh(folder / "mesh.ply", mesh.points(maps.spacing), mesh.faces)

    lit = [(frame.name, frame.light) for frame in report.frames if frame.kept and frame.light]
    rows = [" ".join([name, *(f"{value:.6f}" for value in light)]) for name, light in lit]
    (folder / "lights.lp").write_text("\n".join([str(len(rows)), *rows, ""]), "utf-8")
    pages = Environment(loader=PackageLoader(__package__), autoescape=True)
    page = pages.get_template("report.html").render(report=report)
    (folder / "report.html").write_text(page, "utf-8")
    content = {**report.to_dict(), "version": version("napari-photometric-stereo")}
    (folder / "report.json").write_text(json.dumps(content, indent=1), "utf-8")
