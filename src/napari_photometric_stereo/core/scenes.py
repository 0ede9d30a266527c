"""Rendered captures with known answers: the samples, also used by tests and benchmarks."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from .alignment.similarity import moved, scale_of, similarity
from .grid import PixelGrid, coordinates, directions_from_angles, unit
from .model.camera import Camera
from .model.tone import to_srgb
from .paper.forward import render


@dataclass(frozen=True)
class Rendering:
    """Linear photos and the truth behind them. `spoiled` maps a frame to its fault code."""

    photos: np.ndarray
    directions: np.ndarray
    normals: np.ndarray
    height: np.ndarray
    albedo: np.ndarray
    spoiled: dict[int, str] = field(default_factory=dict)


def paper_surface(size: int = 101) -> tuple[np.ndarray, np.ndarray]:
    """Height in pixels, and exact normals, of u = eˣ sin(πx) sin(πy) / 2 on [-1, 1]²."""
    x, y = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    half, sin_x, sin_y = np.exp(x) / 2, np.sin(np.pi * x), np.sin(np.pi * y)
    u_x = half * sin_y * (sin_x + np.pi * np.cos(np.pi * x))
    u_y = half * sin_x * np.pi * np.cos(np.pi * y)
    return half * sin_x * sin_y * (size - 1) / 2, unit(np.stack([-u_x, -u_y, np.ones_like(x)], -1))


def paper_experiment(distance: float | None = 2.0, layout: int = 0, size: int = 101) -> Rendering:
    """Nine distant lights, but the third is `distance` widths away and its photo is noisy.

    With `distance` None the set is ideal. The paper gives neither its surface nor its lights, so
    these are ours: `layout` draws the elevations. Negative values are kept, as in its model.
    """
    rng = np.random.default_rng(layout)
    height, normals = paper_surface(size)
    squares = (np.indices(height.shape) * 4 // size).sum(0) % 2
    albedo = np.where(squares, 0.6, 1.0)
    directions = directions_from_angles(np.arange(9) * 40.0, rng.uniform(35, 75, 9))
    photos = np.array(
        [render(height, albedo, d, normals=normals, shadows=False) for d in directions]
    )
    if distance is None:
        return Rendering(photos, directions, normals, height, albedo)
    photos[2] = render(
        height, albedo, directions[2],
        distance=distance, normals=normals, noise=0.1, shadows=False, rng=rng,
    )  # fmt: skip
    return Rendering(photos, directions, normals, height, albedo, {2: "near-light"})


def rock_carving(
    *,
    spoil: bool = True,
    seed: int = 0,
    width: int = 600,
    focal: float | None = None,
    dome: float = 0.0,
) -> Rendering:
    """A spiral, horns and a zigzag pecked into sandstone, under a hand-held flash; in colour.

    `focal` is the lens's 35 mm equivalent; None is an infinitely long one. `dome` is the height of
    the rock's centre above the middle of its sides, in picture widths.
    """
    rng = np.random.default_rng(seed)
    height, albedo = carved_rock(rng, width, dome)
    return _photograph(height, albedo, focal, 18, rng, spoil=spoil)


def carved_rock(
    rng: np.random.Generator, width: int, dome: float = 0.0, grain: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Height in pixels, and colour, of the carving. `grain` scales the stone's finest texture."""
    shape = (width * 2 // 3, width)
    scale = width / 600

    def texture(size: float) -> np.ndarray:
        noise = ndimage.gaussian_filter(rng.standard_normal(shape), size * scale)
        return noise / noise.std()

    groove = np.exp(-((_distance_to_motifs(shape) / (6.5 * scale)) ** 2))
    rock = 3.0 * texture(45) + 0.6 * texture(10) + 0.16 * grain * texture(2.2 * grain)
    height = scale * (rock - groove * (6.5 + 0.45 * texture(2.5)))
    x, y = np.meshgrid(*coordinates(shape))
    height -= 4 * dome * width * (x * x + y * y)
    ochre = np.clip(0.25 * texture(25) + 0.3 + 0.3 * groove, 0, 1)[..., None]
    albedo = (1 - ochre) * [0.66, 0.55, 0.42] + ochre * [0.55, 0.33, 0.2]
    albedo *= np.exp(0.07 * texture(7) + 0.04 * texture(grain))[..., None]
    return height, albedo


def wall_poses(rng: np.random.Generator, across: int, down: int) -> list[np.ndarray]:
    """Tripod places that cover a `carved_rock`, sharing a third; the first is square on.

    Each is the 4 x 4 similarity from a camera's axes to the wall's, whose width is 1.
    """
    size = 0.9 / (1 + 2 / 3 * (max(across, down) - 1))
    poses = []
    for row, col in np.ndindex(down, across):
        turn = Rotation.from_rotvec(rng.normal(0, [4, 4, 2]) * (row + col > 0), degrees=True)
        place = size * np.array(
            [2 / 3 * (col - (across - 1) / 2), 4 / 9 * ((down - 1) / 2 - row), 0]
        )
        poses.append(similarity(size * turn.as_matrix(), place))
    return poses


def wall_view(
    wall: tuple[np.ndarray, np.ndarray], pose: np.ndarray, width: int, camera: Camera
) -> tuple[np.ndarray, np.ndarray]:
    """The height in its own pixels, and the colour, that a camera sees of a wall's."""
    x, y = np.meshgrid(*coordinates((width * 2 // 3, width)))
    z, grid, smooth = 0 * x, PixelGrid.of(wall[0].shape), ndimage.spline_filter(wall[0])
    for _ in range(20):  # each pixel's ray is followed to the wall
        points = moved(np.moveaxis(camera.points(x, y, z), 0, -1), pose)
        at = grid.pixels(points[..., 0], points[..., 1])
        surface = ndimage.map_coordinates(smooth, at, mode="mirror", prefilter=False)
        z += 0.6 * (surface * grid.spacing - points[..., 2]) / pose[2, 2]
    colours = [
        ndimage.map_coordinates(plane, at, mode="mirror") for plane in wall[1].transpose(2, 0, 1)
    ]
    return z * width, np.dstack(colours)


def wall_captures(
    across: int = 2, down: int = 2, *, seed: int = 0, width: int = 420, focal: float = 35.0
) -> Iterator[Rendering]:
    """Overlapping captures of one bulging rock, in twelve photos each, row by row."""
    rng = np.random.default_rng(seed)
    poses, camera = wall_poses(rng, across, down), Camera.with_focal(focal, (2, 3))
    size = scale_of(poses[0])
    wall = carved_rock(rng, round(width / size), dome=0.02, grain=size)
    for pose in poses:
        yield _photograph(*wall_view(wall, pose, width, camera), focal, 12, rng, spoil=False)


def true_normals(height: np.ndarray, camera: Camera) -> np.ndarray:
    """Of a height in pixels, as the camera sees it."""
    down, right = np.gradient(_points(height, camera), axis=(0, 1))
    return unit(np.cross(down, right))


def _photograph(
    height: np.ndarray,
    albedo: np.ndarray,
    focal: float | None,
    count: int,
    rng: np.random.Generator,
    *,
    spoil: bool,
) -> Rendering:
    camera = Camera.with_focal(focal, height.shape)
    points, normals = _points(height, camera), true_normals(height, camera)
    azimuth = np.arange(count) * 360 / count + rng.uniform(-6, 6, count)
    elevation = np.resize([28.0, 62.0, 44.0], count) + rng.uniform(-5, 5, count)
    directions = directions_from_angles(azimuth, elevation)
    photos = np.empty((count, *albedo.shape))
    for index, direction in enumerate(directions):
        shading = _shading(points, normals, direction, rng.uniform(3, 4))
        photos[index] = albedo * (rng.uniform(0.92, 1.08) * shading)[..., None]
    spoiled = _spoil(photos) if spoil else {}
    photos += rng.normal(0, 0.002, (count, *height.shape, 1))
    return Rendering(np.clip(photos, 0, 1), directions, normals, height, albedo, spoiled)


def flash_shading(
    scene: Rendering, direction: np.ndarray, distance: float, focal: float | None = None
) -> np.ndarray:
    """One more photo of a scene, at unit albedo, with the lamp so many picture widths away."""
    points = _points(scene.height, Camera.with_focal(focal, scene.height.shape))
    return _shading(points, scene.normals, direction, distance)


def as_camera_jpeg(linear: np.ndarray) -> np.ndarray:
    """Eight-bit values as a camera stores them: sRGB, with lighter and steeper mid-tones."""
    lifted = to_srgb(linear) ** 0.85
    return np.rint(255 * (lifted + 0.6 * lifted * (1 - lifted) * (2 * lifted - 1))).astype(np.uint8)


def _points(height: np.ndarray, camera: Camera) -> np.ndarray:
    """(rows, cols, 3) what each pixel sees, in picture widths."""
    x, y = np.meshgrid(*coordinates(height.shape))
    return np.moveaxis(camera.points(x, y, height / height.shape[1]), 0, -1)


def _shading(
    points: np.ndarray, normals: np.ndarray, direction: np.ndarray, distance: float
) -> np.ndarray:
    rays = direction - points / distance
    shading = np.maximum((normals * rays).sum(-1), 0) / np.linalg.norm(rays, axis=-1) ** 3
    return shading * _unshadowed(points[..., 2] * points.shape[1], direction)


def _distance_to_motifs(shape: tuple[int, int]) -> np.ndarray:
    """Pixels to the nearest carved line. Points are complex: column + 1j * row, in widths."""
    t = np.linspace(0, 1, 6000)
    spiral = 0.29 + 0.28j + (0.012 + 0.175 * t) * np.exp(6.5j * np.pi * t)
    horns = [
        0.73 + 1j * top + radius * np.exp(1j * np.pi * (1.2 * t - 0.1))
        for top, radius in ((0.13, 0.09), (0.14, 0.16))
    ]
    stem = 0.73 + 1j * (0.22 + 0.21 * t)
    zigzag = 0.12 + 0.76 * t + 1j * (0.53 + 0.12 * np.abs(6 * t % 1 - 0.5))
    points = np.concatenate([spiral, *horns, stem, zigzag]) * shape[1]
    uncut = np.ones(shape, bool)
    uncut[points.imag.astype(int), points.real.astype(int)] = False
    return ndimage.gaussian_filter(ndimage.distance_transform_edt(uncut), 1.0)


def _unshadowed(height: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """1 where the light arrives, 0 in cast shadow, with a soft edge."""
    right, up, rise = direction / np.hypot(*direction[:2])
    clearance = np.full(height.shape, np.inf)
    for reach in np.array([2, 4, 6, 9, 13]) * height.shape[1] / 600:
        ahead = ndimage.shift(height, (reach * up, -reach * right), order=1, mode="nearest")
        clearance = np.minimum(clearance, (height - ahead) / reach + rise)
    return np.clip(clearance / 0.06 + 0.5, 0, 1)


def _spoil(photos: np.ndarray) -> dict[int, str]:
    rows, cols = np.indices(photos.shape[1:3]) / photos.shape[2]
    photos[4] *= 0.02
    sleeve = 1 / (1 + np.exp(-60 * (cols + 0.6 * rows - 0.95)))
    photos[10] *= 1 - 0.9 * sleeve[..., None]
    blur = photos.shape[2] / 100
    photos[14] = ndimage.gaussian_filter(photos[14], (blur, blur, 0))
    return {4: "misfire", 10: "obstructed", 14: "blurred"}
