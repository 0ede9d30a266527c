"""The mirror sphere step: the spheres that are given or found, with their highlights."""

from dataclasses import replace

import numpy as np

from ...core.calibration.sphere_search import SURROUNDINGS, find_spheres, fit_outline
from ...core.calibration.spheres import Circle, Sphere, read_sphere
from ...core.errors import PhotometricStereoError
from ...core.grid import unit
from ...core.model.tone import Tone, to_grey, to_linear
from ...core.progress import Progress
from ...core.selection.light_entries import likenesses_of, misfit_entries
from ...core.selection.motion import moved_back
from ...core.stack import Stack
from ...io.lights.measured import MeasuredLights
from ...report.report import SphereReport
from ...report.selection import Selection
from ..reading.working_copy import WorkingCopy
from ..settings import Settings, frame_indices
from ..workers import decoders, in_parallel

# Radii in working pixels, under which the photos are decoded again to read a sphere at full size.
_MIN_GIVEN_RADIUS = 40  # a fifth of a pixel is half a degree
_MIN_FOUND_RADIUS = 16  # 1.5°: unasked, the time of a whole check is not spent on less
_SAME_CIRCLE = 0.08  # radii


def given_circles(working: WorkingCopy, settings: Settings) -> list[Circle]:
    """The circles that the user gave, in photo pixels."""
    rows, cols = working.capture.photos.shape[:2]
    circles = [Circle(*circle) for circle in settings.circles]
    for circle in circles:
        if not (0 <= circle.col < cols and 0 <= circle.row < rows) or circle.radius < 3:
            raise PhotometricStereoError(
                f"No sphere fits at column {circle.col:g}, row {circle.row:g}, radius "
                f"{circle.radius:g} in photos of {cols} x {rows}. Count pixels from the top left."
            )
    return circles


def read_spheres(
    working: WorkingCopy,
    stack: Stack,
    selection: Selection,
    frames: np.ndarray,
    tone: Tone,
    settings: Settings,
    progress: Progress,
) -> tuple[Sphere, ...]:
    """The given spheres, or else those that are found. They are read in the `frames` marked.

    `stack` is the working one, realigned.
    """
    circles, kept = given_circles(working, settings), selection.kept
    if not kept.any() or not (circles or settings.spheres == "auto"):
        return ()
    given, stored = bool(circles), stack.stored
    if not given:
        circles = [c.reduced(1 / working.step) for c in find_spheres(stored, tone, kept)]
    limit = working.step * (_MIN_GIVEN_RADIUS if given else _MIN_FOUND_RADIUS)
    small = [circle for circle in circles if working.step > 1 and circle.radius < limit]
    enlarged = _full_size_crops(working, selection, frames, small, progress)
    full_size = dict(zip(small, enlarged, strict=True))
    spheres = []
    for circle in circles:
        if circle in full_size:
            sphere = _read(full_size[circle], circle, working.capture.photos.shape, tone, given)
        else:
            circle = circle.reduced(working.step)
            crops = stored[frames, *circle.box(SURROUNDINGS)]
            sphere = _read(crops, circle, stored.shape[1:], tone, given, fitted=not given)
            sphere = sphere.reduced(1 / working.step)
        highlights = np.full((len(kept), 2), np.nan)
        highlights[frames] = sphere.highlights
        spheres.append(replace(sphere, highlights=highlights, given=given))
    return tuple(spheres)


def checked_highlights(
    spheres: tuple[Sphere, ...],
    linear: np.ndarray,
    mask: np.ndarray,
    kept: np.ndarray,
    names: tuple[str, ...],
    settings: Settings,
) -> tuple[tuple[Sphere, ...], tuple[str, ...]]:
    """The spheres without stray highlights and with the user's own, and notes on the strays."""
    if len(settings.highlights) > len(spheres) and any(settings.highlights[len(spheres) :]):
        raise PhotometricStereoError(
            f"Highlights are given for {len(settings.highlights)} mirror spheres, but there are "
            f"{len(spheres)}. Give the spheres too, or leave the highlights out."
        )
    likenesses = likenesses_of(linear, mask) if spheres else ()
    checked, notes = [], []
    for number, sphere in enumerate(spheres):
        highlights = sphere.highlights.copy()
        by_hand = settings.highlights[number] if number < len(settings.highlights) else {}
        frame_indices(list(by_hand), names)
        seen = kept & np.isfinite(highlights[:, 0])
        for index, fault in misfit_entries(likenesses, sphere.directions(), seen).items():
            highlights[index] = np.nan
            if names[index] not in by_hand:
                notes.append(
                    f"The highlight of {names[index]} on mirror sphere {number + 1} is a stray "
                    f"reflection, about {fault.size:.0f}° from the photo's light. It is not used."
                )
        for name, place in by_hand.items():
            highlights[names.index(name)] = _on_sphere(place, sphere.circle, name)
        found = int(np.isfinite(highlights[kept, 0]).sum())
        if sphere.given and found < kept.sum() / 2 and not by_hand:
            raise PhotometricStereoError(
                f"Only {found} of {kept.sum()} photos show a highlight in the circle at column "
                f"{sphere.circle.col:.0f}, row {sphere.circle.row:.0f}. Draw it closely round the "
                "mirror sphere, or leave it out."
            )
        checked.append(replace(sphere, highlights=highlights))
    return tuple(checked), tuple(notes)


def distant_lights(spheres: tuple[Sphere, ...]) -> MeasuredLights:
    """The lights as the paper's method takes them: far away, and seen by a far camera."""
    directions = np.array([sphere.directions() for sphere in spheres])
    mean = unit(np.nansum(directions, axis=0))
    mean[np.isnan(directions[..., 0]).all(0)] = np.nan
    return MeasuredLights(mean, "the mirror sphere" + "s" * (len(spheres) > 1))


def sphere_reports(spheres: tuple[Sphere, ...]) -> tuple[SphereReport, ...]:
    """The spheres as plain data."""
    return tuple(
        SphereReport(
            col=sphere.circle.col,
            row=sphere.circle.row,
            radius=sphere.circle.radius,
            highlights=tuple(
                tuple(place.tolist()) if np.isfinite(place).all() else None
                for place in sphere.highlights
            ),
        )
        for sphere in spheres
    )


def _read(
    crops: np.ndarray,
    circle: Circle,
    shape: tuple[int, ...],
    tone: Tone,
    given: bool,
    *,
    fitted: bool = False,
) -> Sphere:
    """Read a sphere from stored photos cut out by `circle.box(SURROUNDINGS)`.

    A given circle stays as it is, but takes the stretch of an outline that lies on it.
    """
    outer = circle.box(SURROUNDINGS)
    outline = None if fitted else fit_outline(crops[:: -(-len(crops) // 16)], circle, shape)
    if outline is not None and not given:
        circle = outline.circle
    elif outline is not None:
        fit = outline.circle
        apart = np.abs([fit.col - circle.col, fit.row - circle.row, fit.radius - circle.radius])
        if apart.max() < _SAME_CIRCLE * circle.radius:
            circle = replace(circle, stretch=fit.stretch, bearing=fit.bearing)
    places = (
        np.arange(inner.start, min(inner.stop, length)) - around.start
        for inner, around, length in zip(circle.box(), outer, shape, strict=False)
    )
    for axis, lines in enumerate(places, 1):
        crops = crops.take(lines, axis, mode="clip")
    return read_sphere(to_linear(crops, tone), circle)


def _full_size_crops(
    working: WorkingCopy,
    selection: Selection,
    frames: np.ndarray,
    circles: list[Circle],
    progress: Progress,
) -> list[np.ndarray]:
    """For each circle, its surroundings in some photos: realigned, grey, and as stored."""
    photos = working.capture.photos

    def cut(index: int) -> list[np.ndarray]:
        photo = working.held[index] if index in working.held else photos.read(index)
        motion = selection.judgements[index].motion.enlarged(working.step)
        windows = (moved_back(photo, motion, *circle.box(SURROUNDINGS)) for circle in circles)
        return [to_grey(window) / np.float32(working.white) for window in windows]

    if not circles:
        return []
    crops = in_parallel(
        cut,
        np.flatnonzero(frames).tolist(),
        lambda done: progress("Reading the mirror sphere", done),
        decoders(photos),
    )
    return [np.array(stack) for stack in zip(*crops, strict=True)]


def _on_sphere(place: tuple[float, ...] | None, circle: Circle, name: str) -> tuple[float, ...]:
    if place is None:
        return np.nan, np.nan
    if abs(circle.to_disc(np.array(complex(*place)))) > 1:
        raise PhotometricStereoError(
            f"The highlight given for {name}, at column {place[0]:g}, row {place[1]:g}, is not on "
            "its mirror sphere. Move it into the circle, or delete it."
        )
    return place
