from dataclasses import replace

import numpy as np
from napari.components import ViewerModel

from napari_photometric_stereo.core.grid import normals_from_height
from napari_photometric_stereo.core.relighting.renderer import Renderer
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.io.photos.capture import Capture
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos
from napari_photometric_stereo.plugin.layers import photos, results
from napari_photometric_stereo.plugin.layers.canvas import Canvas
from napari_photometric_stereo.plugin.layers.views import Viewport
from napari_photometric_stereo.plugin.state.display import Display
from napari_photometric_stereo.plugin.state.session import Session


def ramp(rows, cols):
    height = np.tile(np.arange(cols, dtype=np.float32) / 2, (rows, 1))
    return SurfaceMaps(normals_from_height(height), np.ones_like(height), height, 0 * height)


def test_large_photos_are_decoded_only_when_and_as_large_as_they_are_shown():
    class Counted(ArrayPhotos):
        def read_reduced(self, index, step):
            asked.append((index, step))
            return super().read_reduced(index, step)

    asked, stack = [], np.broadcast_to(np.uint8(7), (30, 51, 4001))
    levels = photos.photos_plan(Capture("large", Counted(stack))).data
    assert asked == []
    assert [level.shape for level in levels] == [(30, 51, 4001), (30, 26, 2001), (30, 13, 1001)]
    assert (np.asarray(levels[2][17]) == 7).all() and asked == [(17, 4)]


def plan(role, maps):
    return results.result_plan(role, maps, Renderer(maps), Display())


def test_a_large_view_is_drawn_only_where_it_is_seen_and_a_surface_has_few_faces():
    class Counted(Renderer):
        def draw(self, view, reduction, window):
            drawn.append((reduction, window[1].start))
            return super().draw(view, reduction, window)

    maps, drawn = ramp(400, 2100), []
    assert 200_000 < len(plan("surface", maps).data[1]) <= 500_000
    seen = Viewport(np.array([0, 600]), np.array([300, 900]), density=0.5)
    levels = results.result_plan("normals", maps, Counted(maps), Display(), seen).data
    assert [level.shape[1] for level in levels] == [2100, 1050, 525]
    assert sorted(drawn) == [(1, 512), (4, 0), (4, 512)]
    assert (np.asarray(levels[0][5:9, 600:900]) == (70, 128, 242, 255)).all() and len(drawn) == 3


def test_a_layer_that_must_become_multiscale_keeps_its_name_and_place():
    viewer = ViewerModel()
    canvas, session, roles = Canvas.of(viewer), Session("wall", None), ("fit", "height", "normals")
    for role in roles:
        canvas.put(session, plan(role, replace(ramp(10, 525), step=4)))
    canvas.layer(session, "height").name = "mine"
    names = [layer.name for layer in viewer.layers]
    for role in roles:
        canvas.put(session, plan(role, ramp(40, 2100)))
    assert [layer.name for layer in viewer.layers] == names
    height = viewer.layers["mine"]
    assert height.data.shape == (40, 2100)

    height.data_level = 0
    canvas.put(session, plan("height", ramp(40, 2100)))
    assert viewer.layers["mine"] is height and height.data_level == 0
