"""What a scan of a whole chamber, with ten million faces, adds to `photostereo reconstruct`.

    python -m benchmarks.speed_scan [ply] [obj] [laz] [other]

"other" is a chamber without the carving, which must be searched to the end.
"""

import json
import resource
import sys
import tempfile
from pathlib import Path

import laspy
import numpy as np
import trimesh
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation

from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.io.results.meshes import write_mesh

from .speed_measuring import command_cost

SIDE, SPACING = 1001, 0.004  # vertices along a wall, and metres between them
PIXEL = 0.001  # metres: the picture is 0.6 m wide
PLACE = 310, 520  # the row and column of its top left corner on the first wall
TURN, ORIGIN = Rotation.random(random_state=0), np.array([612_345.0, 5_123_456.0, 321.0])
TARGET_SECONDS = 60


def chamber(carving):
    """Vertices and faces of four walls and a ceiling. `carving` is a height map in pixels."""
    rng, step = np.random.default_rng(1), round(SPACING / PIXEL)
    rows, cols = np.indices((SIDE, SIDE))
    corner = (rows * SIDE + cols)[:-1, :-1].ravel()
    faces = (corner[:, None] + [0, SIDE, 1, 1, SIDE, SIDE + 1]).reshape(-1, 3)
    walls = []
    for angles in ((0, 0), (0, 90), (0, 180), (0, 270), (90, 0)):
        bands = [
            ndimage.gaussian_filter(rng.standard_normal(rows.shape), s) for s in (1, 3, 11, 60)
        ]
        height = sum(mm * b / b.std() for mm, b in zip((0.15, 0.6, 3, 12), bands, strict=True))
        if carving is not None and not walls:
            coarse = ndimage.gaussian_filter(carving, 2)[::step, ::step]
            window = tuple(slice(a, a + n) for a, n in zip(PLACE, coarse.shape, strict=True))
            height[window] = coarse + height[window].mean()
        height += rng.normal(0, 0.1, height.shape)
        half = (SIDE - 1) / 2
        points = np.dstack([cols - half, half - rows, height * PIXEL / SPACING - half]) * SPACING
        turn = TURN * Rotation.from_euler("xy", angles, degrees=True)
        walls.append(turn.apply(points.reshape(-1, 3)) + ORIGIN)
    return np.vstack(walls), np.vstack([faces + n * SIDE**2 for n in range(len(walls))])


def write_scan(path, vertices, faces):
    if path.suffix == ".ply":
        write_mesh(path, vertices, faces)
    elif path.suffix == ".obj":
        with path.open("w") as file:
            for form, table in (("v %.5f %.5f %.5f\n", vertices), ("f %d %d %d\n", faces + 1)):
                for part in np.array_split(table, 20):
                    file.write(form * len(part) % tuple(part.ravel().tolist()))
    else:
        header = laspy.LasHeader()
        header.scales, header.offsets = [1e-5] * 3, ORIGIN
        cloud = laspy.LasData(header)
        cloud.x, cloud.y, cloud.z = vertices.T
        cloud.write(path)


def reconstruct(photos, out, *flags):
    """Seconds, CPU seconds and peak GiB."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, peak = command_cost("reconstruct", photos, "-o", out, "--overwrite", *flags)
    return np.array([seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak])


def outcome(out):
    """How far the mesh lies beside the carving's place on the wall, or why there is none."""
    codes = [item["code"] for item in json.loads((out / "report.json").read_text())["findings"]]
    if "scan-mismatch" in codes:
        return "`scan-mismatch`"
    first = trimesh.load(out / "mesh.ply", process=False).vertices[0]
    x, y, _ = TURN.inv().apply(first - ORIGIN) / SPACING
    off = np.hypot(x - PLACE[1] + (SIDE - 1) / 2, y + PLACE[0] - (SIDE - 1) / 2)
    return f"corner {1000 * SPACING * off:.1f} mm from its place"


def main(kinds):
    scene = scenes.rock_carving(spoil=False)
    with tempfile.TemporaryDirectory() as scratch:
        photos, out = Path(scratch, "photos"), Path(scratch, "out")
        photos.mkdir()
        for index, photo in enumerate(scene.photos):
            Image.fromarray(np.uint8(np.rint(255 * to_srgb(photo)))).save(photos / f"{index}.png")
        alone = reconstruct(photos, out)
        print("| Scan | File | Added | Added CPU time | Peak memory | Outcome | Under a minute |")
        print("|---|---|---|---|---|---|---|")
        for kind in kinds:
            path = Path(scratch, "chamber." + kind.replace("other", "ply"))
            write_scan(path, *chamber(None if kind == "other" else scene.height))
            cost = reconstruct(photos, out, "--scan", path)
            seconds, cpu, _ = cost - alone
            cells = kind, f"{path.stat().st_size / 1e6:.0f} MB", f"{seconds:.0f} s", f"{cpu:.0f} s"
            cells += f"{cost[2]:.1f} GiB", outcome(out), "yes" if seconds < TARGET_SECONDS else "no"
            print(f"| {' | '.join(cells)} |", flush=True)
            path.unlink()


if __name__ == "__main__":
    main(sys.argv[1:] or ["ply", "obj", "laz", "other"])
