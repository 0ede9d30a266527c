"""Photos of known scenes, and measures of what is made of them."""

import numpy as np
from scipy import ndimage

from napari_photometric_stereo.core.grid import (
    INSIDE_OUT,
    coordinates,
    degrees_between,
    directions_from_angles,
    unit,
)
from napari_photometric_stereo.core.paper.forward import render
from napari_photometric_stereo.pipeline.checking.assessment import assess
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings

AROUND = directions_from_angles(np.arange(14) * 360 / 14, np.resize([25.0, 62, 40, 52], 14))
RING = directions_from_angles(np.arange(14) * 360 / 14, 38.0)
ONE_ARC = unit(np.column_stack([np.linspace(-2, 2, 14), np.full(14, 0.3), np.ones(14)]))
UNEQUAL = np.exp(np.random.default_rng(1).permutation(np.linspace(-0.7, 0.7, 14)))


def shoot(
    scene, directions=AROUND, *, distance=np.inf, power=1.0, beam=0.0, gloss=0.0, shadows=False
):
    rng = np.random.default_rng(0)
    albedo = scene.albedo.mean(-1) if scene.albedo.ndim == 3 else scene.albedo
    x, y = np.meshgrid(*coordinates(albedo.shape))
    photos = []
    for direction in directions:
        away = distance * rng.uniform(0.8, 1.2)
        photo = render(scene.height, albedo, direction, distance=away, shadows=shadows)
        photo = photo * unshadowed(scene.height, direction) if shadows else photo
        mirrored = np.maximum(scene.normals @ unit(direction + np.array([0, 0, 1])), 0)
        photo = photo + gloss * (albedo > 0) * mirrored**200
        aim = rng.normal(0, 0.15, 2)
        photos.append(photo * np.exp(-beam * ((x - aim[0]) ** 2 + (y - aim[1]) ** 2)))
    photos = np.array(photos) * np.reshape(power, (-1, 1, 1))
    photos *= 0.9 / np.percentile(photos, 99.5)
    return np.clip(photos + rng.normal(0, 0.001, photos.shape), 0, 1).astype(np.float32)


def unshadowed(height, direction):
    """False where a ray towards a distant lamp meets the surface."""
    (rows, cols), (x, y, z) = np.indices(height.shape), direction / np.hypot(*direction[:2])
    return np.all(
        [
            ndimage.map_coordinates(height, [rows - y * t, cols + x * t], order=1, cval=-np.inf)
            < height + z * t
            for t in range(2, 60, 2)
        ],
        axis=0,
    )


def error(result, scene):
    inside = ndimage.binary_erosion(result.mask, iterations=2)
    return degrees_between(result.normals, scene.normals)[inside].mean()


def light_error(report, truth=AROUND):
    found = np.array([frame.light or [np.nan] * 3 for frame in report.frames])
    return min(np.nanmean(degrees_between(found * side, truth)) for side in (1, INSIDE_OUT))


def report_of(capture):
    return assess(read_working_copy(capture, Settings()), Settings()).report


def codes(report):
    return {finding.code for finding in report.findings}


def choice(report, topic):
    return next(choice.value for choice in report.choices if choice.topic == topic)


def message(report, code):
    return next(finding.message for finding in report.findings if finding.code == code)
