"""The published algorithms against their literal form, and robust normals against plain ones."""

from functools import cache

import numpy as np

from napari_photometric_stereo.core.grid import directions_from_angles
from napari_photometric_stereo.core.model.scene import Scene
from napari_photometric_stereo.core.paper.algorithms import candidate_scores, remove_unideal
from napari_photometric_stereo.core.paper.factorization import gram_matrix
from napari_photometric_stereo.core.paper.forward import render
from napari_photometric_stereo.core.scenes import paper_surface
from napari_photometric_stereo.core.surface.robust import fit_normals
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.pipeline.solving.tiles import tile_slices

from . import literal
from .speed_measuring import Row, timed

PAPER_PIXELS, PAPER_PHOTOS = 702_927, 20


def algorithm_2():
    return _whole_algorithm(2, literal.algorithm_2, 300)


def algorithm_1():
    return _whole_algorithm(1, literal.algorithm_1, 30)


def one_step(folder):
    values = _masked_photos(folder)[0].astype(float)
    photos = list(range(len(values)))
    seconds, scores = timed(lambda: list(candidate_scores(gram_matrix(values), photos, "alg2")))
    slow, expected = timed(lambda: literal.algorithm_2_step(values.T), 1)
    np.testing.assert_allclose(scores, expected, atol=1e-6)
    work = f"One step of Algorithm 2, {values.shape[1]:,} x {len(values)} (`{folder.name}`)"
    return _faster(work, seconds, slow, 100)


def robust_normals(folder):
    """Both as `reconstruct` runs them, misfit map included, but on one thread."""
    values, directions = _masked_photos(folder)
    lights = Scene.distant(directions)
    tiles = [values[:, part].copy() for part in tile_slices(*values.shape[::-1])]

    def solve(robust):
        for tile in tiles:
            centre = np.zeros(tile.shape[1], np.float32)
            fit_normals(tile, lights, centre, centre, robust=robust)

    seconds, plain = timed(lambda: solve(True), 5)[0], timed(lambda: solve(False), 5)[0]
    work = f"Robust normals, {len(values)} known lights (`{folder.name}`)"
    result = f"{seconds / plain:.1f} times"
    return Row(work, seconds, "least squares", plain, result, "12 times", seconds <= 12 * plain)


def _whole_algorithm(number, literal_form, target):
    values = _paper_sized_photos()
    # A run takes only milliseconds, so it needs more repeats to escape noise.
    seconds, removal = timed(lambda: remove_unideal(gram_matrix(values), f"alg{number}"), 20)
    slow, expected = timed(lambda: literal_form(values.T), 2)
    assert list(removal.order) == expected, "the two forms remove different photos"
    work = f"Algorithm {number}, {PAPER_PIXELS:,} x {PAPER_PHOTOS}, {len(removal.steps)} steps"
    return _faster(work, seconds, slow, target)


def _faster(work, seconds, slow, target):
    result, wanted = f"{slow / seconds:.0f} times faster", f"{target} times faster"
    return Row(work, seconds, "literal form", slow, result, wanted, slow >= target * seconds)


@cache
def _paper_sized_photos():
    """(photos, pixels), of which every fifth photo has a near light and more noise."""
    rng = np.random.default_rng(0)
    height, normals = paper_surface(int(np.sqrt(PAPER_PIXELS)) + 1)
    azimuths = np.arange(PAPER_PHOTOS) * 360 / PAPER_PHOTOS
    photos = []
    for index, light in enumerate(directions_from_angles(azimuths, rng.uniform(35, 75, 20))):
        distance, noise = (2.0, 0.1) if index % 5 == 2 else (np.inf, 0.01)
        photo = render(height, 0.8, light, distance=distance, normals=normals, noise=noise, rng=rng)
        photos.append(photo.ravel()[:PAPER_PIXELS])
    return np.array(photos)


def _masked_photos(folder):
    working = read_working_copy(open_capture(folder), Settings())
    if working.measured is None:
        raise SystemExit(f"{folder} has no light file.")
    mask = working.reduced_mask()
    values = working.stack.stored.reshape(len(working.stack), -1)
    return values if mask is None else values.compress(mask.ravel(), 1), working.measured.directions
