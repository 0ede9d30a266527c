"""A joined wall, and its captures' outlines, as layers."""

from typing import Any

import numpy as np

from ...report.report import Report
from .photos import pyramid_steps

_COLOURS = ("#ff5d5d", "#4db2ff", "#4ddf7c", "#d08bff", "#ffb13d", "#3fe0e0")


class WallLayers:
    """The latest mosaic in a viewer. A new one takes the last one's place."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self.picture: Any = None
        self.outlines: Any = None

    def show(self, picture: np.ndarray, report: Report) -> None:
        """`picture` is an 8-bit view of the mosaic. A large one becomes a multiscale layer."""
        self.clear()
        for layer in self._viewer.layers:
            layer.visible = False
        self._viewer.dims.ndisplay = 2
        levels = [picture[::step, ::step] for step in pyramid_steps(picture.shape)]
        self.picture = self._viewer.add_image(
            levels if len(levels) > 1 else picture,
            name=f"mosaic ({report.name})",
            rgb=True,
            multiscale=len(levels) > 1,
            contrast_limits=(0, 255),
        )
        joined = [capture for capture in report.captures if capture.joined]
        self.outlines = self._viewer.add_shapes(
            [np.fliplr(capture.outline) for capture in joined],
            name=f"captures ({report.name})",
            shape_type="polygon",
            features={"capture": [capture.name for capture in joined]},
            text={"string": "{capture}", "color": "white", "size": 12},
            edge_color=[_COLOURS[index % len(_COLOURS)] for index in range(len(joined))],
            edge_width=max(picture.shape) / 400,
            face_color="transparent",
            opacity=1.0,
        )
        self.outlines.editable = False
        self._viewer.fit_to_view()

    def clear(self) -> None:
        """Remove whichever of the two the user has not."""
        for layer in (self.picture, self.outlines):
            if layer is not None and layer in self._viewer.layers:
                self._viewer.layers.remove(layer)
        self.picture = self.outlines = None
