"""Small widgets on the public array functions, for people who mix tools."""

from collections.abc import Callable

from magicgui import magic_factory
from napari import current_viewer
from napari.layers import Image, Labels
from napari.qt.threading import FunctionWorker
from napari.types import LayerDataTuple
from napari.utils.notifications import show_error
from qtpy.QtCore import QTimer

from ... import core
from ...pipeline.settings import OPTIONS, Integrator
from ..layers.plain import flagged_frames, full_size, named_apart, normals_of, surface_over
from ..state.runner import as_sentence


@magic_factory(
    call_button="Find unideal photos",
    stack={"tooltip": "Photos from one fixed camera, with values proportional to light."},
    algorithm={"choices": [("Algorithm 1", 1), ("Algorithm 2", 2)], "tooltip": "Of Crabu et al."},
    fast={"tooltip": "The paper's fast variant, which factorises the photos only once."},
    mask={"tooltip": "A 2D Labels layer: only what is painted counts."},
)
def unideal_photos(
    stack: Image, algorithm: int = 1, fast: bool = False, mask: Labels | None = None
) -> FunctionWorker[LayerDataTuple]:
    """Frame each photo that Algorithm 1 or 2 removes."""

    def run() -> LayerDataTuple:
        remove = core.algorithm_1 if algorithm == 1 else core.algorithm_2
        removal = remove(full_size(stack), fast, mask=mask and full_size(mask) != 0)
        return flagged_frames(stack, removal.order)

    return _started(run)


@magic_factory(
    call_button="Make surface",
    normals={"tooltip": "Unit vectors (x right, y up), or a normal map with green up."},
    integrator={
        "choices": OPTIONS["integrator"],
        "tooltip": "poisson gives a smooth surface; bilateral keeps steps in depth.",
    },
    mask={"tooltip": "A 2D Labels layer: only what is painted becomes surface."},
)
def normals_to_surface(
    normals: Image, integrator: Integrator = "auto", mask: Labels | None = None
) -> FunctionWorker[LayerDataTuple]:
    """Integrate normals into a Surface layer."""

    def run() -> LayerDataTuple:
        inside = mask and full_size(mask) != 0
        height = core.integrate(normals_of(normals), mask=inside, integrator=integrator)
        return surface_over(normals, height)

    return _started(run)


def _started(work: Callable[[], LayerDataTuple]) -> FunctionWorker[LayerDataTuple]:
    """Run in a thread. A failure is one sentence; `create_worker` would add a traceback."""
    viewer = current_viewer()
    taken = {layer.name for layer in viewer.layers} if viewer else set()
    worker = FunctionWorker(lambda: named_apart(work(), taken))
    worker.errored.connect(lambda error: show_error(as_sentence(error)))
    # napari asks for the outcome only once it has the worker, and would miss a quick one.
    QTimer.singleShot(0, lambda: worker.start())
    return worker
