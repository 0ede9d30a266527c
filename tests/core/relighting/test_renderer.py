from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.core.grid import normals_from_height
from napari_photometric_stereo.core.relighting.catalogue import VIEWS, ViewName, ViewSettings
from napari_photometric_stereo.core.relighting.renderer import Renderer
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.core.surface.relief import with_pixel_size

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROWS, COLS = np.indices((150, 201))
RING = np.abs(np.hypot(ROWS - 75, COLS - 100) - 40)


def maps_of(height, inside=True):
    normals = normals_from_height(height).astype(np.float32)
    height = np.where(inside, height, np.nan).astype(np.float32)
    return SurfaceMaps(normals, 0.5 + normals / 4, height, height)


@pytest.fixture(scope="module")
def carved():
    return maps_of(0.1 * COLS - 4 * np.exp(-((RING / 2.5) ** 2)), ROWS + COLS > 30)


def test_every_view_has_a_name_and_at_most_two_controls():
    assert tuple(VIEWS) == get_args(ViewName)
    assert all(len(view.controls) + bool(view.light) <= 2 for view in VIEWS.values())


@pytest.mark.parametrize("reduction", [1, 2, 8])
@pytest.mark.parametrize("name", VIEWS)
def test_windows_join_without_a_seam(carved, name, reduction):
    view = ViewSettings(name)
    whole, renderer = Renderer(carved).draw(view, reduction), Renderer(carved)
    halves = slice(0, 72 // reduction), slice(72 // reduction, None)
    parts = [np.hstack([renderer.draw(view, reduction, (r, c)) for c in halves]) for r in halves]
    np.testing.assert_allclose(np.vstack(parts), whole, atol=1)
    assert whole.shape == (*renderer.shape(reduction), 4)
    assert (whole[0, 0].tolist(), whole[-1, -1, 3]) == ([255, 255, 255, 0], 255)


@pytest.mark.parametrize("name", VIEWS)
def test_each_control_acts_and_the_unit_does_not(carved, name):
    renderer, view = Renderer(carved), VIEWS[name]
    usual = renderer.draw(ViewSettings(name))
    in_mm = Renderer(with_pixel_size(carved, 0.1)).draw(ViewSettings(name))
    np.testing.assert_allclose(in_mm, usual, atol=1)
    changes = [{"light": (10, 50)}] * bool(view.light)
    changes += [{"controls": {c.name: end}} for c in view.controls for end in (c.low, c.high)]
    for change in changes:
        assert (renderer.draw(ViewSettings(name, **change)) != usual).any(), change


@pytest.mark.parametrize("depth", [0.05, 4])
@pytest.mark.parametrize("name", ["marks", "openness", "curvature"])
def test_a_groove_is_dark_whichever_way_it_runs_and_however_faint(name, depth):
    maps = maps_of(0.1 * COLS - depth * np.exp(-((RING / 2.5) ** 2)))
    grey = Renderer(maps).draw(ViewSettings(name))[..., 0]
    assert grey[RING < 0.5].max() < grey[RING > 12].min() - 60


@pytest.mark.parametrize("inside", [True, False, ROWS == 3, (ROWS == 3) & (COLS == 5)])
@pytest.mark.parametrize("name", VIEWS)
def test_a_plane_or_hardly_any_surface_can_be_drawn(name, inside):
    maps = maps_of(0.0 * ROWS, inside)
    picture = Renderer(replace(maps, albedo=maps.albedo[..., 0])).draw(ViewSettings(name))
    assert np.array_equal(picture[..., 3] > 0, maps.mask)
    assert len(np.unique(picture[maps.mask], axis=0)) <= 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "x-ray"}, "Use one of raking"),
        ({"light": (0, 91)}, "No light stands"),
        ({"light": 45}, "No light stands"),
        ({"controls": {"size": 1}}, "It has shadows"),
        ({"controls": {"shadows": float("nan")}}, "from 0 to 1"),
    ],
)
def test_wrong_settings_are_explained(settings, message):
    with pytest.raises(PhotometricStereoError, match=message):
        ViewSettings(**settings)
