"""Pixels that share their block's derivatives get the normals that they would get alone."""

from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.core.grid import (
    PixelGrid,
    coordinates,
    degrees_between,
    directions_from_angles,
    unit,
)
from napari_photometric_stereo.core.model.ambient import Ambient
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.model.lamps import Lamps
from napari_photometric_stereo.core.model.reflectance import Reflectance
from napari_photometric_stereo.core.model.scene import Relief, Scene
from napari_photometric_stereo.core.surface.blocks import BlockOrder, fit_blocks
from napari_photometric_stereo.core.surface.robust import fit_normals

SHAPE = 2000, 3000
LAMPS = replace(
    Lamps.distant(directions_from_angles(np.arange(14) * 137.5, np.resize([30.0, 45, 65], 14))),
    closeness=np.linspace(0.6, 1, 14),
    beam=np.array([2.0, 1, 0.1]),
)
MODEL = Scene(
    LAMPS,
    Ambient(np.full(14, 0.05), np.array([0.1, 0])),
    camera=Camera(1.0),
    relief=Relief(0.01 * np.sin(np.arange(900).reshape(30, 30) / 2), PixelGrid(-0.5, 0.5, 1 / 29)),
)


SURFACES = {
    "matte": Reflectance(),
    "rough": Reflectance(np.array([0.5, 0.1])),
    "varnished": Reflectance(np.array([0.2, 0]), np.array([0.005, 0.01])),
    "metal": Reflectance(gloss=np.array([0, 0.3])),
}
PATCH = 36, 60


def photographed(reflectance, side):
    """A speckled patch with waves, noise-fine relief and a sharp groove, in block order."""
    rng, order = np.random.default_rng(0), BlockOrder(np.ones(PATCH, bool), side)
    rows, cols = np.indices(PATCH)
    tilts = 0.2 * np.stack([np.sin(cols / 9), np.cos(rows / 7)]) + rng.normal(0, 0.01, (2, *PATCH))
    tilts[0, :, 31] += 0.4
    normals = unit(np.c_[*map(order.arranged, tilts), np.ones(len(order))]).astype(np.float32)
    albedo = rng.uniform(0.35, 0.6, len(order)).astype(np.float32)
    x, y = (axis.astype(np.float32) for axis in coordinates(SHAPE))
    x, y = x[order.arranged(cols) + 1000], y[order.arranged(rows) + 700]
    model = replace(MODEL, reflectance=reflectance)
    return model.predict(albedo * normals.T, x, y), model, x, y, normals, albedo


@pytest.mark.parametrize("side", [2, 3, 4])
@pytest.mark.parametrize("kind", SURFACES)
def test_detail_finer_than_a_block_comes_back(kind, side):
    values, model, x, y, normals, albedo = photographed(SURFACES[kind], side)
    alone = degrees_between(fit_normals(values, model, x, y).scaled, normals)
    fit = fit_blocks(values, model, x, y, np.zeros(values.shape, bool), side**2)
    errors = degrees_between(fit.scaled, normals)
    assert alone.mean() < 0.1 and errors.mean() < 0.15
    assert np.percentile(errors, 99) < np.percentile(alone, 99) + 1
    assert np.abs(np.linalg.norm(fit.scaled, axis=1) / albedo - 1).mean() < 0.005
    assert fit.misfit.mean() < 0.005


@pytest.mark.parametrize("kind", SURFACES)
@pytest.mark.parametrize("fault", ["shadow", "glint", "clipped"])
def test_a_fault_in_one_pixel_turns_neither_it_nor_its_block(kind, fault):
    values, model, x, y, normals, _ = photographed(SURFACES[kind], 3)
    clipped, spoiled = np.zeros(values.shape, bool), np.s_[4, :240:5]
    values[spoiled] *= {"shadow": 0.1, "glint": 3, "clipped": 0.8}[fault]
    clipped[spoiled] = fault == "clipped"
    alone = fit_normals(values, model, x, y, clipped=clipped)
    fit = fit_blocks(values, model, x, y, clipped, 9)
    for pixels in (spoiled[1], np.s_[::5]):  # the latter are all the pixels of those blocks
        errors = [degrees_between(each.scaled, normals)[pixels].mean() for each in (fit, alone)]
        assert errors[0] < errors[1] + 0.3
    assert np.median(fit.weights[spoiled]) < 0.2


@pytest.mark.parametrize("side", [1, 2, 3])
@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (12, 12), (13, 17)])
@pytest.mark.parametrize("share", [0, 0.9, 1])
def test_block_order_holds_each_pixel_of_the_mask_once(side, shape, share):
    mask = np.random.default_rng(1).random(shape) < share
    order = BlockOrder(mask, side)
    rows, cols = map(order.arranged, np.indices(shape))
    assert sorted(rows * shape[1] + cols) == np.flatnonzero(mask).tolist()
    for axis in rows, cols:
        blocks = axis[: len(order) - order.rest].reshape(side**2, order.blocks) // side
        assert (blocks == blocks[0]).all()
    assert share < 1 or order.blocks == (shape[0] // side) * (shape[1] // side)
