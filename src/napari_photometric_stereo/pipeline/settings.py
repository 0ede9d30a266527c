"""Everything that a user can set."""

import os
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, Final, Literal, get_args

import numpy as np

from ..core.alignment.scan import Scan, ScanUnit
from ..core.coverage import SIDES
from ..core.errors import PhotometricStereoError
from ..core.surface.maps import Integrator
from ..report.report import as_json_values

Method = Literal["auto", "alg1", "alg1-fast", "alg2", "alg2-fast", "none"]
Estimator = Literal["auto", "hayakawa", "gauss-newton", "distant", "near", "uneven"]
Orient = Literal["auto", "shooting-order"]
ToneSetting = Literal["auto", "linear", "srgb", "camera"]

PUBLISHED_ESTIMATORS: Final = ("hayakawa", "gauss-newton")

FILE_SETTINGS: Final = {
    "lights": ("auto", "estimate"),
    "mask": ("auto", "none"),
    "scan": ("layer",),
}
"""The settings that may name a file, and the words that they take otherwise."""

POLYGON_SETTINGS: Final = ("outline", "flat", "rectangle")

OPTIONS: dict[str, tuple[str, ...]] = {
    "method": get_args(Method),
    "estimator": get_args(Estimator),
    "orient": get_args(Orient),
    "tone": get_args(ToneSetting),
    "integrator": get_args(Integrator),
    "scan_unit": get_args(ScanUnit),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """The keywords of `check` and `reconstruct`; each is also a flag of the command.

    Attributes
    ----------
    method
        How to choose the photos.
    lights
        "auto" uses a light file beside the photos and otherwise estimates; "estimate"; a light
        file; or a (q, 3) array of directions.
    estimator
        How to estimate the lights: by one of the paper's two methods, or by our calibration.
        "distant" holds the lights at infinity and "near" holds their beams even; "uneven" and
        "auto" fit both.
    orient
        How to find the camera's axes: from the surface, or from the order of the photos.
    mask
        "auto" uses a mask beside the photos and otherwise leaves out an unlit background;
        "none"; a picture; or a boolean array.
    outline
        A rough outline of the subject, which limits the automatic mask: a polygon's corners as
        (column, row) in pixels from the top left, or several polygons. A given mask stays exact.
    tone
        Whether stored values are linear, sRGB, or under a "camera"'s contrast curve.
    invert
        Turn the relief inside out.
    exclude, keep
        Names of photos to drop, or to keep, whatever the method says.
    width
        The real width of the picture in millimetres.
    elevation
        The lights' mean height above the surface in degrees, if known. It sets the depth scale.
    sphere
        Column, row and radius, in pixels from the top left, of a mirror sphere in the picture.
        It gives the lights, unless `lights` says otherwise, and is left out of the surface.
    spheres
        "auto" finds mirror spheres unaided, unless `sphere` gives one; "none"; or several circles
        like `sphere`.
    highlights
        Corrections, for each sphere of the report in turn: from a photo's name to the column and
        row of its highlight, or to None for no highlight.
    ambient
        The name of a photo taken with the flash off, to subtract from the others. By default the
        method "auto" looks for one; "none" stops that.
    part
        Which capture to take, counted from 1, if the scene changes within the folder. By default
        the one with the most photos.
    integrator
        How to find the height from the normals: "bilateral" keeps depth steps.
    focal
        The lens's 35 mm equivalent focal length in millimetres, if EXIF lacks it or is wrong.
    out_of_reach
        Sides of the picture, such as "bottom" or "upper left", where the light cannot be held.
    distortion
        The lens's, in per cent: by how much less than at the centre it magnifies at the corners.
        A barrel is positive.
    flat
        Polygons, like `outline`, each of which lies on a plane.
    rectangle
        The four corners, in turn, of a rectangle on the surface; or of several.
    scan
        A mesh or point cloud of the subject, in any pose. It gives the scale in place of `width`,
        corrects lamps, lens and overall shape, and the mesh is written in its axes.
    scan_unit
        The unit of the scan's coordinates.
    scan_points
        Three or more pairs of points, for a capture that is not found on the scan unaided: each
        is a column and a row in the photos, and then x, y and z on the scan.
    """

    method: Method = "auto"
    lights: str | os.PathLike[str] | np.ndarray = "auto"
    estimator: Estimator = "auto"
    orient: Orient = "auto"
    mask: str | os.PathLike[str] | np.ndarray = "auto"
    tone: ToneSetting = "auto"
    invert: bool = False
    exclude: Sequence[str] = ()
    keep: Sequence[str] = ()
    width: float | None = None
    elevation: float | None = None
    sphere: Sequence[float] | None = None
    ambient: str | None = None
    integrator: Integrator = "auto"
    focal: float | None = None
    out_of_reach: Sequence[str] = ()
    outline: Sequence[Any] = ()
    spheres: Literal["auto", "none"] | Sequence[Sequence[float]] = "auto"
    highlights: Sequence[Mapping[str, tuple[float, ...] | None]] = ()
    part: int | None = None
    distortion: float | None = None
    flat: Sequence[Any] = ()
    rectangle: Sequence[Any] = ()
    scan: str | os.PathLike[str] | Scan | None = None
    scan_unit: ScanUnit = "m"
    scan_points: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        for name, allowed in OPTIONS.items():
            if getattr(self, name) not in allowed:
                raise PhotometricStereoError(
                    f"There is no {name} {getattr(self, name)!r}. Use one of {', '.join(allowed)}."
                )
        for name in ("exclude", "keep", "out_of_reach"):
            names = getattr(self, name)
            object.__setattr__(self, name, (names,) if isinstance(names, str) else tuple(names))
        if self.width is not None and not 0 < self.width < np.inf:
            raise PhotometricStereoError(
                f"A width of {self.width} is not possible. Give the picture's width in millimetres."
            )
        if self.focal is not None and not 0 < self.focal < np.inf:
            raise PhotometricStereoError(
                f"A focal length of {self.focal} is not possible. Give the lens's 35 mm "
                "equivalent in millimetres."
            )
        for side in self.out_of_reach:
            if side not in SIDES:
                raise PhotometricStereoError(
                    f"There is no side {side!r}. Use one of {', '.join(SIDES)}."
                )
        if self.elevation is not None and not 0 < self.elevation < 90:
            raise PhotometricStereoError(
                f"An elevation of {self.elevation} is not possible. Give the lights' angle above "
                "the surface, between 0 and 90 degrees."
            )
        if self.part is not None and not (isinstance(self.part, Integral) and self.part >= 1):
            raise PhotometricStereoError(f"There is no part {self.part!r}. Count them from 1.")
        if self.sphere is not None:
            object.__setattr__(self, "sphere", _circle(self.sphere))
        object.__setattr__(self, "spheres", _spheres(self.spheres))
        object.__setattr__(self, "highlights", _highlights(self.highlights))
        object.__setattr__(self, "scan_points", _point_pairs(self.scan_points, self.scan))
        for name in POLYGON_SETTINGS:
            object.__setattr__(self, name, _polygons(getattr(self, name), name))
        if any(len(corners) != 4 for corners in self.rectangle):
            raise PhotometricStereoError("A rectangle needs its four corners, in turn round it.")
        if self.distortion is not None and not -15 <= self.distortion <= 30:
            raise PhotometricStereoError(
                f"A distortion of {self.distortion} is not possible. Give it in per cent at the "
                "corners: from -15 for a pincushion to 30 for a barrel."
            )

    @property
    def circles(self) -> tuple[tuple[float, ...], ...]:
        """Column, row and radius of each mirror sphere that `sphere` or `spheres` gives."""
        circles = [] if isinstance(self.spheres, str) else list(self.spheres)
        circles += [] if self.sphere is None else [self.sphere]
        return tuple(dict.fromkeys(map(tuple, circles)))

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON values. A mask or a scan held in memory is only named."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if isinstance(self.mask, np.ndarray):
            values["mask"] = "drawn"
        if isinstance(self.scan, Scan):
            values["scan"] = "layer"
        return as_json_values(values)


def _numbers(values: Any) -> np.ndarray:
    """The values as floats; empty if they are not all finite numbers in a regular array."""
    try:
        numbers = np.array(values, float)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if np.isfinite(numbers).all() else np.empty(0)


def _circle(circle: Any) -> tuple[float, ...]:
    numbers = _numbers(circle)
    if numbers.shape != (3,) or numbers[2] <= 0:
        raise PhotometricStereoError(
            f"{circle} is not a sphere. Give its column, row and radius in pixels."
        )
    return tuple(numbers.tolist())


def _spheres(spheres: Any) -> str | tuple[tuple[float, ...], ...]:
    if is_word(spheres, "auto") or is_word(spheres, "none"):
        return str(spheres)
    if isinstance(spheres, str) or not np.iterable(spheres):
        raise PhotometricStereoError(
            f"The spheres cannot be {spheres!r}. Use 'auto', 'none', or a list of circles, each "
            "as column, row and radius."
        )
    circles = [spheres] if _numbers(spheres).shape == (3,) else spheres
    return tuple(map(_circle, circles)) or "none"


def _highlights(highlights: Any) -> tuple[dict[str, tuple[float, ...] | None], ...]:
    spheres = [highlights] if isinstance(highlights, Mapping) else highlights or ()
    if not np.iterable(spheres) or not all(
        isinstance(places, Mapping)
        and all(place is None or _numbers(place).shape == (2,) for place in places.values())
        for places in spheres
    ):
        raise PhotometricStereoError(
            "The highlights must give, for each mirror sphere, names of photos with a column and "
            "a row, or with None."
        )
    return tuple(
        {name: None if p is None else tuple(_numbers(p).tolist()) for name, p in places.items()}
        for places in spheres
    )


def _polygons(outline: Any, name: str) -> tuple[tuple[tuple[float, ...], ...], ...]:
    outline = () if outline is None else outline
    single = _numbers(outline).ndim == 2 or not np.iterable(outline)
    polygons = [_numbers(polygon) for polygon in ([outline] if single else outline)]
    if any(corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 for corners in polygons):
        raise PhotometricStereoError(
            f"Each {name} polygon needs three corners or more, as column and row in pixels from "
            "the top left." + " A picture of the subject's pixels is a mask." * (name == "outline")
        )
    return tuple(tuple(map(tuple, corners.tolist())) for corners in polygons)


def _point_pairs(pairs: Any, scan: object) -> tuple[tuple[float, ...], ...]:
    if pairs is None or (isinstance(pairs, Sized) and len(pairs) == 0):
        return ()
    numbers = _numbers(pairs)
    if numbers.ndim != 2 or numbers.shape[1] != 5 or len(numbers) < 3:
        raise PhotometricStereoError(
            "The scan needs three pairs of points or more. Give each as a column and a row in "
            "the photos, and then x, y and z on the scan."
        )
    if scan is None:
        raise PhotometricStereoError("Points on a scan were given without the scan. Give it too.")
    return tuple(map(tuple, numbers.tolist()))


def is_word(setting: object, word: str) -> bool:
    """Whether a setting that may also be a path or an array is this keyword."""
    return isinstance(setting, str) and setting == word


def frame_indices(wanted: Sequence[str], names: tuple[str, ...]) -> set[int]:
    """The frames that a setting names."""
    for name in wanted:
        if name not in names:
            raise PhotometricStereoError(
                f"No photo is called {name}. Use the whole file name, such as {names[0]}."
            )
    return {names.index(name) for name in wanted}
