"""Results as ordinary layers. Maps hold real values."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...core.progress import Progress, silent
from ...core.relighting.catalogue import ViewSettings
from ...core.relighting.display import HEIGHT_COLOURS, display_colours, white_level
from ...core.relighting.renderer import Renderer
from ...core.surface.maps import SurfaceMaps
from ...core.surface.mesh import grid_mesh
from ...pipeline.checking.assessment import Assessment
from ...pipeline.checking.probe import prediction_and_difference
from ..state.display import Display
from ..state.session import Session
from .links import LayerPlan
from .photos import MAX_PLAIN_SIDE, pyramid_steps
from .plain import MAX_DISPLAYED_FACES
from .views import Viewport, view_plan

TRUE_ROLES = ("fit", "normal-error", "disagreement", "height", "albedo", "normals", "arrows")
"""The layers that keep the overall shape, however the surface is shown."""

_ARROWS_ACROSS = 40
_POOR_NORMAL = 20  # degrees: the bright end of the error's colours
_STONE = np.array([250, 238, 216], np.float32)  # unlike white, it stands out on the light theme
_SHADED = 0.6  # the share of that colour that the raking light decides

_BLUE_TO_RED = {"name": "blue to red", "colors": ["#17479e", "#f4f4f4", "#b2182b"]}
_DEEP_TO_HIGH = {"name": "deep to high", "colors": np.divide(HEIGHT_COLOURS, 255).tolist()}
# One colour for every height, so that the values stay real and any other colormap shows them.
_PLAIN = {"name": "plain", "colors": ["white", "white"]}

STYLES: dict[str, dict[str, Any]] = {
    "albedo": {"gamma": 0.45},
    "height": {"colormap": _DEEP_TO_HIGH},
    "fit": {"colormap": "inferno", "contrast_limits": (0, 0.25)},
    "normal-error": {"colormap": "inferno", "contrast_limits": (0, _POOR_NORMAL)},
    "carving": {"colormap": _DEEP_TO_HIGH},
    "prediction": {"gamma": 0.45},
    "difference": {"colormap": _BLUE_TO_RED},
    "disagreement": {"colormap": _BLUE_TO_RED},
    "arrows": {"edge_color": "#14121f", "vector_style": "arrow", "opacity": 1.0},
    "surface": {"shading": "smooth", "colormap": _PLAIN, "blending": "opaque"},
}


def has_picture(role: str, maps: SurfaceMaps, display: Display) -> bool:
    """Whether `result_plan` can draw this role."""
    if role == "normal-error":
        return maps.normal_error is not None
    if role == "disagreement":
        return maps.disagreement is not None
    return role != "carving" or display.shape_size is not None


def can_draw(role: str, session: Session) -> bool:
    """Whether the session has a surface, and that has such a picture."""
    return session.solved is not None and has_picture(role, session.solved.maps, session.display)


def result_plan(
    role: str,
    maps: SurfaceMaps,
    renderer: Renderer,
    display: Display,
    viewport: Viewport | None = None,
    progress: Progress = silent,
) -> LayerPlan:
    """One layer of a surface. The `renderer` holds the relief as the `display` asks for it."""
    if role in TRUE_ROLES and renderer.maps is not maps:
        renderer = Renderer(maps)
    maps, view = renderer.maps, display.view(role)
    if role == "surface":
        return _surface(renderer, display)
    if role == "arrows":
        return _arrows(maps)
    if role == "fit":
        return _image(role, maps.fit, maps.step)
    if role == "normal-error":
        assert maps.normal_error is not None
        return _image(role, maps.normal_error, maps.step)
    if role == "disagreement":
        assert maps.disagreement is not None
        limit = disagreement_limit(maps.disagreement)
        return _image(role, maps.disagreement, maps.step, (-limit, limit))
    if role in ("height", "carving"):
        plan = _image(role, maps.height, maps.step, renderer.height_range(view))
    elif role == "albedo":
        white = white_level(maps.albedo) / view.controls["brightness"]
        plan = _image(role, maps.albedo, maps.step, (0, white))
    else:
        return view_plan(renderer, view, viewport, progress)
    return replace(plan, metadata={"view": asdict(view)})


def is_drawn(layer: Any, role: str, display: Display) -> bool:
    """Whether a view's layer has the present light and controls."""
    return bool(layer.metadata.get("view") == asdict(display.view(role)))


def evidence_plan(role: str, assessment: Assessment, index: int) -> LayerPlan:
    """A photo's "prediction" or "difference", scaled so that mere noise looks faint."""
    predicted, difference = prediction_and_difference(assessment, index)
    white = max(white_level(predicted), white_level(assessment.linear) / 4)
    step = assessment.working.step
    if role == "prediction":
        return _image(role, predicted, step, (0, white))
    return _image(role, difference, step, (-white / 4, white / 4))


def _image(role: str, values: np.ndarray, step: int, limits: tuple | None = None) -> LayerPlan:
    levels = [values[::step, ::step] for step in pyramid_steps(values.shape)]  # costs no memory
    style = {**STYLES[role], "rgb": values.ndim == 3, "multiscale": len(levels) > 1}
    fitted = {} if limits is None else {"contrast_limits": limits}
    return LayerPlan(role, "image", levels if len(levels) > 1 else values, style, fitted, step=step)


def usual_range(values: np.ndarray) -> tuple[float, float]:
    """The range of all but the most extreme values; never empty."""
    step = 1 + max(values.shape) // 1000
    sample = values[::step, ::step]
    sample = sample[np.isfinite(sample)]
    low, high = np.percentile(sample, [0.5, 99.5]).tolist() if sample.size else (0.0, 1.0)
    return low, max(high, low + 1e-3)


def disagreement_limit(millimetres: np.ndarray) -> float:
    """The size that gets the full colour, on either side of zero."""
    step = 1 + max(millimetres.shape) // 200  # few samples: the caption asks at each redraw
    return usual_range(np.abs(millimetres[::step, ::step]))[1]


def _arrows(maps: SurfaceMaps) -> LayerPlan:
    gap = max(2, max(maps.height.shape) // _ARROWS_ACROSS)
    places = np.argwhere(np.isfinite(maps.height[gap // 2 :: gap, gap // 2 :: gap]))
    places = places * gap + gap // 2
    x, y, _ = maps.normals[places[:, 0], places[:, 1]].T
    usual = np.percentile(np.hypot(x, y), 90) if len(places) else 1.0
    fitted = {"length": gap / max(float(usual), 0.01), "edge_width": gap / 6}
    vectors = np.stack([places, np.column_stack([-y, x])], axis=1)
    return LayerPlan("arrows", "vectors", vectors, STYLES["arrows"], fitted, step=maps.step)


def _surface(renderer: Renderer, display: Display) -> LayerPlan:
    """Vertices are (height, row, col) in photo pixels, with the perspective undone."""
    maps = renderer.maps
    mesh = grid_mesh(maps.height, MAX_DISPLAYED_FACES)
    x, y, z = mesh.points(maps).T / (maps.pixel_mm or 1.0)
    middle = (maps.step - 1) / 2
    vertices = np.column_stack([z * display.exaggeration, middle - y, middle + x])
    step = next(
        x for x in pyramid_steps(maps.height.shape) if max(renderer.shape(x)) <= MAX_PLAIN_SIDE
    )
    albedo = maps.albedo[::step, ::step]
    if display.textured:
        texture = display_colours(albedo, white_level(albedo))
    else:
        # napari lights a mesh nearly head-on, which hides a carving; and the mesh may be coarse.
        shading = renderer.draw(ViewSettings("raking", controls={"shadows": 0}), step)[..., :1]
        texture = (_STONE * (1 - _SHADED + shading * np.float32(_SHADED / 255))).astype(np.uint8)
    down, right = ((mesh.pixels / step + 0.5) / albedo.shape[:2]).T
    fitted = {
        "contrast_limits": usual_range(maps.height),
        "texcoords": np.column_stack([right, 1 - down]).clip(0, 1).astype(np.float32),
        "texture": texture if texture.ndim == 3 else np.dstack([texture] * 3),
    }
    data = vertices.astype(np.float32), mesh.faces, mesh.heights
    metadata = {
        "exaggeration": display.exaggeration,
        "pixel_mm": maps.pixel_mm,
        "textured": display.textured,
    }
    return LayerPlan("surface", "surface", data, STYLES["surface"], fitted, metadata)
