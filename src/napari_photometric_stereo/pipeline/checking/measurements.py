"""What the files and the user say of the lens, the lights and the surface, for the calibration."""

import numpy as np

from ...core.calibration.known_shapes import Flat, Rectangle
from ...core.calibration.measurements import Measurements, ShapeEvidence
from ...core.calibration.sphere_rays import SphereRays
from ...core.errors import PhotometricStereoError
from ...core.grid import PixelGrid
from ...core.model.camera import Camera
from ...report.verdict import Choice
from ..reading.working_copy import WorkingCopy
from ..settings import Settings
from .preparation import Preparation

_PLAUSIBLE_FOCAL_MM = 10, 2000  # from a fisheye to a telescope
_PLAUSIBLE_DISTORTION = -15, 30  # per cent at the corners


def measurements_of(
    working: WorkingCopy, prepared: Preparation, settings: Settings
) -> Measurements:
    """For all the photos, kept or not."""
    measured = prepared.measured
    intensities = measured.intensities if measured else None
    return Measurements(
        tone=None if settings.tone == "auto" else settings.tone,
        from_camera=working.capture.from_camera,
        auto_exposure=working.capture.auto_exposure,
        camera=stated_lens(working, settings)[0],
        distortion_known=_distortion(working, settings) is not None,
        shapes=_drawn_shapes(working.capture.photos.shape, settings),
        lamps=settings.estimator,  # type: ignore[arg-type]
        directions=measured.directions if measured else None,
        power=None if intensities is None else intensities.mean(1),
        elevation=settings.elevation,
        spheres=() if measured else sphere_rays(working, prepared, settings),
        out_of_reach=tuple(settings.out_of_reach),
        inverted=settings.invert,
    )


def stated_lens(working: WorkingCopy, settings: Settings) -> tuple[Camera, Choice, tuple[str, ...]]:
    """The camera, which is infinitely far if its focal length is unknown; and that in words."""
    capture, notes = working.capture, []
    focal = settings.focal or capture.focal_mm
    if settings.focal or (focal and _PLAUSIBLE_FOCAL_MM[0] <= focal <= _PLAUSIBLE_FOCAL_MM[1]):
        source = "set by the user" if settings.focal else "as the files state"
        value, reason = f"{focal:.0f} mm", f"35 mm equivalent, {source}"
    else:
        stated = (
            "no focal length" if focal is None else f"an impossible focal length of {focal:g} mm"
        )
        focal, value, reason = None, "long", f"the photos state {stated}"
        notes.append(
            f"The photos state {stated}, so the lens is taken as long, and the error bounds are "
            "wider. If you know its 35 mm equivalent, give it as the focal length."
        )
    camera = Camera.with_focal(focal, capture.photos.shape)
    if distortion := _distortion(working, settings):
        camera = camera.with_distortion(distortion, capture.photos.shape)
        reason += f"; its distortion of {distortion:.1f} % is undone"
    return camera, Choice("lens", value, reason), tuple(notes)


def sphere_rays(
    working: WorkingCopy, prepared: Preparation, settings: Settings
) -> tuple[SphereRays, ...]:
    """Of all the photos."""
    camera, shape = stated_lens(working, settings)[0], working.capture.photos.shape
    return tuple(SphereRays.of(sphere, camera, shape) for sphere in prepared.spheres)


def _distortion(working: WorkingCopy, settings: Settings) -> float | None:
    stated, (low, high) = working.capture.distortion, _PLAUSIBLE_DISTORTION
    if settings.distortion is not None:
        return settings.distortion
    return stated if stated is not None and low <= stated <= high else None


def _drawn_shapes(shape: tuple[int, ...], settings: Settings) -> tuple[ShapeEvidence, ...]:
    def corners(polygon: tuple[tuple[float, ...], ...], name: str) -> np.ndarray:
        cols, rows = np.array(polygon).T
        if cols.max() < 0 or rows.max() < 0 or cols.min() >= shape[1] or rows.min() >= shape[0]:
            raise PhotometricStereoError(
                f"The {name} lies outside the photos, which are {shape[1]} x {shape[0]}. Give the "
                "column and row of each corner, in pixels from the top left."
            )
        return np.column_stack(PixelGrid.of(shape).coordinates(rows, cols, float))

    rectangles = [Rectangle(corners(polygon, "rectangle")) for polygon in settings.rectangle]
    for rectangle in rectangles:
        x, y = (rectangle.corners - np.roll(rectangle.corners, 1, 0)).T
        if abs(np.sign(x * np.roll(y, 1) - y * np.roll(x, 1)).sum()) < 4:
            raise PhotometricStereoError(
                "The rectangle's sides cross or fold. Give its four corners in turn round it."
            )
    return (*(Flat(corners(polygon, "flat part")) for polygon in settings.flat), *rectangles)
