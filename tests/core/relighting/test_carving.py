import numpy as np
import pytest
from scipy import ndimage

from napari_photometric_stereo.core.grid import normals_from_height
from napari_photometric_stereo.core.relighting.carving import mark_width
from napari_photometric_stereo.core.relighting.catalogue import ViewSettings
from napari_photometric_stereo.core.relighting.pyramid import MapPyramid
from napari_photometric_stereo.core.relighting.renderer import Renderer
from napari_photometric_stereo.core.surface.maps import SurfaceMaps

ROWS, COLS = np.indices((360, 480))
RADIUS = np.hypot(ROWS - 180, COLS - 180)
TO_RINGS = np.minimum(np.abs(RADIUS - 60), np.abs(RADIUS - 130))


def maps_of(height, albedo=None):
    normals, height = np.float32(normals_from_height(height)), np.float32(height)
    return SurfaceMaps(normals, np.ones_like(height) if albedo is None else albedo, height, height)


def rock(width, slope, grain):
    """Rings that are `width` across at half their depth, under grain of the given slope."""
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=ROWS.shape), 1)
    noise *= grain / np.gradient(noise)[0].std()
    return noise - slope * width * 0.5 ** ((2 * TO_RINGS / width) ** 2)


@pytest.mark.parametrize("width", [4, 9, 18])
def test_the_width_is_found_under_grain_that_is_steeper_than_the_marks(width):
    maps = maps_of(rock(width, 0.2, 0.25 if width > 4 else 0.1))
    assert 0.6 < mark_width(MapPyramid(maps)) / (2 * width) < 1.6  # the rims are twice as far apart
    grey = Renderer(maps).draw(ViewSettings("marks"))[..., 0]
    assert np.median(grey[TO_RINGS < 1]) < np.percentile(grey[width < TO_RINGS], 2)


def test_a_crack_and_a_step_leave_the_marks_their_contrast():
    height = rock(12, 0.1, 0.1)
    broken = height - 40 * np.exp(-(((COLS - 380) / 2) ** 2)) + 30 * np.tanh((COLS - 440) / 2)
    clean, grey = (
        Renderer(maps_of(x)).draw(ViewSettings("marks"))[..., 0] for x in (height, broken)
    )
    ground, floor = (TO_RINGS > 12) & (COLS < 330), TO_RINGS < 2
    contrasts = [x[ground].mean() - x[floor].mean() for x in (clean, grey)]
    assert contrasts[1] > 0.6 * contrasts[0] > 90


def test_a_large_surface_is_judged_in_patches_and_its_windows_still_join():
    maps = maps_of(np.tile(rock(9, 0.2, 0.1), (2, 2)))
    renderer, view = Renderer(maps), ViewSettings("marks", controls={"size": 2.5})
    assert len(renderer.pyramid.patches(1)) == 9 and 6 < mark_width(renderer.pyramid) < 25
    window = np.s_[301:420, 203:555]
    np.testing.assert_allclose(renderer.draw(view, 1, window), renderer.draw(view)[window], atol=1)


def test_faded_paint_stands_out_from_mottled_rock_and_stays_red():
    mottling = np.exp(0.3 * np.random.default_rng(0).normal(size=ROWS.shape))[..., None]
    paint = TO_RINGS < 6
    albedo = mottling * np.where(paint[..., None], (0.42, 0.34, 0.29), (0.4, 0.35, 0.3))
    renderer = Renderer(maps_of(0.0 * ROWS, np.float32(albedo)))
    redness = {
        name: renderer.draw(ViewSettings(name))[..., :2] @ np.array([1, -1])
        for name in ("albedo", "pigment")
    }
    gain = {name: x[paint].mean() - x[~paint].mean() for name, x in redness.items()}
    assert gain["pigment"] > 100 > 10 * gain["albedo"] > 0
