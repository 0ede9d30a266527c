"""Finding mirror spheres unaided: a round outline, and in it one highlight that follows the light.

The outline is sought in the edges that the photos share, so shadows, which move, hardly count.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from ..grid import enlarge, shrink
from ..model.tone import Tone, to_linear
from ..windows import bounding_box
from .spheres import Circle, read_sphere

SURROUNDINGS = 2.2
"""Radii round a rough circle in which its outline is sought."""

_SEARCH_PHOTOS, _OUTLINE_PHOTOS = 9, 16
_RADII = 6 * 2 ** (np.arange(6) / 6)  # pixels of each octave; a smaller disc cannot be read
_MAX_RADIUS = 0.2  # of the picture's short side: anything larger is the subject
_MAX_LIGHT = 0.15  # of all the light in the picture: likewise
_MAX_SPHERES = 6  # more are beads or studs
_MIN_FOCAL = 0.55  # long sides of the picture: a 20 mm lens
_MAX_CANDIDATES = 12  # in each octave
_MAX_OUTLINES = 10  # that are fitted, at 20 ms each
_MIN_VOTE = 0.35  # of a perfect ring of edges; a wide lens's ellipse still gets more
_MIN_OUTLINE = 0.14  # likewise, but of sharp edges; dull steel on dark cloth gives 0.2
_MIN_ROUNDNESS = 0.8  # 18°
_SURE_ROUNDNESS = 0.87  # 15°; most bosses stay under it
_MAX_SHARP = 0.2  # radii, of a polished sphere's highlight
_MAX_SHADOW = 0.65  # of the light beside it; daylight fills a shadow up to about half
_MIN_CONTRAST = 3.0  # of a highlight over the disc's median; a matte ball reaches 2
_MIN_RISE = 3.0  # of a highlight over its place in the usual photo; dull steel gives 28
_MIN_IN_SPOT = 0.6  # of the pixels above half of the peak
_MAX_OFFSET = 0.78  # radii; the highlight of a light at the horizon lies at 0.71
_MIN_TRAVEL = 0.08  # radii: lights 9° from their middle
_MIN_SEEN = 0.6  # of the photos
_MAX_EYE_DISTANCE = 14  # radii, between the irises of a face; in life it is 11
_BORDER = 0.2  # of the picture, along its edge, where a sphere on a stand is put
_LIT = 0.1  # of the picture's bright parts; a backdrop is dimmer
_RING = np.exp(2j * np.pi * np.arange(48) / 48)
_OUTLINE_RADIUS = 48  # pixels, to which a larger sphere is reduced


class Outline(NamedTuple):
    """An ellipse, and the mean cos 2Δ of the angle Δ between it and the edges under it."""

    circle: Circle
    roundness: float


def find_spheres(stored: np.ndarray, tone: Tone, usable: np.ndarray) -> list[Circle]:
    """The mirror spheres in the `usable` photos of a stack as stored, from left to right."""
    frames = np.flatnonzero(usable)
    levels = stored[frames, ::8, ::8].mean((1, 2))
    frames = frames[levels > 0.3 * np.median(levels)] if len(frames) else frames
    if len(frames) < 3:
        return []
    few, many = _spread(frames, _SEARCH_PHOTOS), _spread(frames, _OUTLINE_PHOTOS)
    promising = [
        circle
        for circle in _round_things(stored[few])
        if circle.radius < _MAX_RADIUS * min(stored.shape[1:])
        and _holds_highlights(to_linear(stored[few, *circle.box()], tone), circle)
    ]
    found: dict[Circle, np.ndarray] = {}
    for rough in promising[:_MAX_OUTLINES]:
        if any(abs(other.to_disc(np.array(complex(rough.col, rough.row)))) < 1 for other in found):
            continue
        outline = fit_outline(stored[many, *rough.box(SURROUNDINGS)], rough, stored.shape[1:])
        if outline and (offsets := _mirrored_lights(stored, many, tone, outline)) is not None:
            found[outline.circle] = offsets
    spheres = [
        circle
        for circle, offsets in found.items()
        if not _may_be_inlaid(stored, few, tone, circle, list(found))
        or _casts_shadows(stored, many, tone, circle, offsets, beyond_a_boss=True)
    ]
    return sorted(spheres, key=lambda circle: circle.col) if len(found) <= _MAX_SPHERES else []


def _spread(indices: np.ndarray, count: int) -> np.ndarray:
    return indices[np.linspace(0, len(indices) - 1, min(count, len(indices))).round().astype(int)]


def _round_things(photos: np.ndarray) -> list[Circle]:
    """Rough circles of all sizes round places where most photos glint, the roundest first."""
    glints, scale = _glints(photos), 1
    votes: dict[Circle, float] = {}
    while _RADII[0] < _MAX_RADIUS * min(photos.shape[1:]):
        often = ndimage.maximum_filter(glints, (1, 5, 5)).mean(0) > 0.5
        if often.any():
            votes |= {c.reduced(1 / scale): vote for c, vote in _hough(photos, often).items()}
        photos = np.array([shrink(photo, 2) for photo in photos])
        glints, scale = _pooled(glints), 2 * scale
    return sorted(votes, key=lambda circle: -votes[circle])


def _glints(photos: np.ndarray) -> np.ndarray:
    """For each photo, the cells of 4 x 4 pixels in which it far outshines the others."""
    levels = photos[:, ::8, ::8].mean((1, 2))
    usual = (photos.sum(0) - photos.max(0)) / (len(photos) - 1)
    limit = 1.4 * usual + 0.08 * np.percentile(usual[::4, ::4], 99)
    gains = np.maximum(levels / np.median(levels), 1)
    return _pooled(_pooled(np.array([p > g * limit for p, g in zip(photos, gains, strict=True)])))


def _pooled(marks: np.ndarray) -> np.ndarray:
    marks = np.pad(marks, [(0, 0), (0, marks.shape[1] % 2), (0, marks.shape[2] % 2)])
    marks = marks[:, ::2] | marks[:, 1::2]
    return marks[..., ::2] | marks[..., 1::2]


def _logs(photos: np.ndarray) -> np.ndarray:
    """Logarithms, in which an edge is as steep in shade as in light, but for a floor."""
    return np.log(_relative(photos) + np.float32(0.2))


def _relative(photos: np.ndarray) -> np.ndarray:
    sizes = np.abs(photos)
    return sizes / (sizes[:, ::4, ::4].mean((1, 2), keepdims=True) + np.float32(1e-12))


def _edges(photos: np.ndarray, softness: float, rank: float = 50) -> np.ndarray:
    """The mean over photos of (cos 2θ, sin 2θ) of the gradient's angle, faded where it is weak.

    Doubling the angle lets an outline count whether the sphere is darker or lighter than its
    ground. An edge counts half if it is `softness` times as steep as the photo's percentile `rank`.
    """
    total = np.zeros((2, *photos.shape[1:]), np.float32)
    for photo in photos:
        right, down = photo[:, 2:] - photo[:, :-2], photo[2:] - photo[:-2]
        right = right[:-2] + 2 * right[1:-1] + right[2:]
        down = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
        across, along = right * right, down * down
        power = across + along
        some = power[::3, ::3].ravel()
        place = int(rank / 100 * len(some))
        power += np.float32(softness**2 * (np.partition(some, place)[place] + 1e-3))
        total[0, 1:-1, 1:-1] += (across - along) / power
        total[1, 1:-1, 1:-1] += 2 * right * down / power
    return total / len(photos)


def _hough(photos: np.ndarray, wanted: np.ndarray) -> dict[Circle, float]:
    """The best circles of `_RADII` with their centre in a `wanted` cell, and their votes."""
    cells = bounding_box(wanted, margin=4)
    rows, cols = (slice(4 * part.start, 4 * part.stop) for part in cells)
    edges = _edges(_logs(photos[:, rows, cols]), 1)
    edges /= np.hypot(*edges) + 0.2  # a faint outline is no less round
    shape = edges.shape[1:]
    size = [fft.next_fast_len(length + 16, real=True) for length in shape]
    waves = fft.rfftfreq(size[1]).astype("f") + 1j * fft.fftfreq(size[0]).astype("f")[:, None]
    turns = (waves / np.maximum(np.abs(waves), 1e-9)) ** 2
    spectra = fft.rfft2(edges, size)
    spectrum = spectra[0] * turns.real + spectra[1] * turns.imag
    # The Fourier transform of a ring of exp(2iθ) is a Bessel function; a table of it is quicker.
    bins = np.rint(512 * np.abs(waves)).astype(np.intp)
    rings = -special.jv(2, 2 * np.pi * _RADII[:, None] * np.arange(bins.max() + 1) / 512)
    votes = np.array([fft.irfft2(spectrum * ring[bins], size) for ring in rings.astype("f")])
    best = votes.max(0)[: shape[0], : shape[1]] * enlarge(wanted[cells], 4, shape)
    circles: dict[Circle, float] = {}
    while len(circles) < _MAX_CANDIDATES:
        row, col = map(int, np.unravel_index(best.argmax(), shape))
        if best[row, col] < _MIN_VOTE:
            break
        radius = float(_RADII[votes[:, row, col].argmax()])
        circles[Circle(cols.start + col, rows.start + row, radius)] = float(best[row, col])
        best[Circle(col, row, radius).box(0.7)] = 0
    return circles


def _holds_highlights(crops: np.ndarray, circle: Circle) -> bool:
    """A quick first test: most photos have a peak far above the disc, and it travels."""
    stride = max(int(circle.radius / _OUTLINE_RADIUS), 1)
    places = circle.places(crops.shape)[::stride, ::stride]
    disc = np.abs(places) < 0.9
    values = crops[:, ::stride, ::stride][:, disc]
    flash = values - np.median(values, axis=0)
    peaks = flash.max(1)
    spots = flash > peaks[:, None] / 2
    # A steel sphere has lesser glints too, from bright things beside it, and so near its rim.
    places = places[disc]
    summits = places[(flash * (1 - np.abs(places) ** 2)).argmax(1)]
    widths = (1 + 2.5 * stride * np.sqrt(spots.sum(1) / np.pi)) / circle.radius
    own = spots & (np.abs(places - summits[:, None]) <= widths[:, None])
    centres = own @ places / np.maximum(own.sum(1), 1)
    compact = own.sum(1) > _MIN_IN_SPOT * spots.sum(1)
    seen = compact & (peaks > (_MIN_CONTRAST - 1) * np.median(values, axis=1))
    seen &= np.abs(centres) < _MAX_OFFSET
    return bool(seen.mean() >= 0.5 and _travel(centres[seen]) >= _MIN_TRAVEL)


def _travel(places: np.ndarray) -> float:
    """The median distance of complex places from their middle."""
    return float(np.median(np.abs(places - np.median(places.real) - 1j * np.median(places.imag))))


def fit_outline(crops: np.ndarray, rough: Circle, shape: tuple[int, ...]) -> Outline | None:
    """The outermost clear ellipse near a rough circle; None if there is none.

    The strongest is often not the outline, but the edge of the surface's own reflection.

    Parameters
    ----------
    crops
        Photos as stored, cut out by `rough.box(SURROUNDINGS)`.
    shape
        Of the whole picture.
    """
    outwards = complex(rough.col - shape[1] / 2, rough.row - shape[0] / 2)
    bearing = float(np.angle(outwards))
    max_stretch = np.hypot(1, abs(outwards) / (_MIN_FOCAL * max(shape[:2])))
    rows, cols = rough.box(SURROUNDINGS)
    step = int(rough.radius / _OUTLINE_RADIUS) + 1
    crops = np.array([shrink(crop, step) for crop in crops])
    start = replace(rough, col=rough.col - cols.start, row=rough.row - rows.start).reduced(step)
    logs = _logs(crops)
    sharp = _edges(logs, 3)
    sharp -= ndimage.gaussian_filter(sharp, (0, 2.5, 2.5))  # a gentle slope is no outline

    pitch = max(start.radius / 16, 0.7)
    reach = pitch * np.arange(-int(0.3 * start.radius / pitch), int(0.3 * start.radius / pitch) + 1)
    radii = np.arange(0.75 * start.radius, 1.55 * start.radius, pitch)
    stretches = np.arange(1, max_stretch + 0.02, 1.2 * pitch / start.radius)
    trials = _grid(radii, start.col + reach, start.row + reach, stretches)
    scores = _ring_strengths(sharp, trials, bearing, 0).reshape(len(radii), -1)
    profile = scores.max(1)
    if profile.max() < 0.7 * _MIN_OUTLINE:  # polishing gains less than that
        return None
    directions = _edges(logs, 1)
    directions /= np.hypot(*directions) + 0.05
    peaks = profile == ndimage.maximum_filter1d(profile, 3, mode="nearest")

    def polished(edges: np.ndarray, ring: np.ndarray, pixels: float) -> np.ndarray:
        moves = _grid(*[np.array([0, -1, 1])] * 4) * [1, 1, 1, 1 / start.radius]
        for size in pixels * 0.6 ** np.arange(5):
            near = ring + size * moves
            near[:, 3] = near[:, 3].clip(1, max_stretch)
            ring = near[_ring_strengths(edges, near, bearing, 1).argmax()]
        return ring

    for peak in np.flatnonzero(peaks & (profile >= 0.55 * profile.max()))[::-1]:
        ring = trials.reshape(len(radii), -1, 4)[peak, scores[peak].argmax()]
        ring = polished(sharp, ring, 0.6 * pitch)
        strength, roundness = (
            _ring_strengths(edges, ring[None], bearing, 1)[0] for edges in (sharp, directions)
        )
        if strength >= _MIN_OUTLINE and roundness >= _MIN_ROUNDNESS:
            # In logarithms an edge lies towards its dark side. Squares are nearly linear light.
            ring = polished(_edges(_relative(crops * crops), 2, rank=95), ring, 0.35)
            radius, col, row, stretch = ring.tolist()
            circle = Circle(col, row, radius, stretch, bearing).reduced(1 / step)
            circle = replace(circle, col=circle.col + cols.start, row=circle.row + rows.start)
            return Outline(circle, float(roundness))
    return None


def _ring_strengths(edges: np.ndarray, rings: np.ndarray, bearing: float, order: int) -> np.ndarray:
    """How well the `_edges` follow each ring, given as radius, column, row and stretch."""
    radius, col, row, stretch = rings.T[..., None]
    axis = np.exp(1j * bearing)
    points = col + 1j * row + radius * axis * (stretch * _RING.real + 1j * _RING.imag)
    cos, sin = (ndimage.map_coordinates(e, [points.imag, points.real], order=order) for e in edges)
    turns = (axis * _RING) ** 2
    # Each sixth of the ring counts, so that one strong arc cannot stand for the whole.
    sectors = (cos * turns.real + sin * turns.imag).reshape(len(rings), 6, -1).mean(-1)
    return np.sqrt(np.maximum(sectors, 0)).mean(1) ** 2


def _grid(*axes: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))


def _mirrored_lights(
    stored: np.ndarray, frames: np.ndarray, tone: Tone, outline: Outline
) -> np.ndarray | None:
    """The highlights in the unit disc, NaN where there is none.

    None if the round thing does not mirror the lights, or is what was photographed.
    """
    circle = outline.circle
    if circle.radius > _MAX_RADIUS * min(stored.shape[1:]):
        return None
    crops = to_linear(stored[frames, *circle.box()], tone)
    sphere = read_sphere(crops, circle)
    offsets = circle.to_disc(sphere.highlights @ [1, 1j])
    seen = np.abs(offsets) < _MAX_OFFSET
    if seen.mean() < _MIN_SEEN or _travel(offsets[seen]) < _MIN_TRAVEL:
        return None
    if _rise(crops, circle, sphere.highlights, seen) < _MIN_RISE:
        return None
    body = np.median(crops[:, np.abs(circle.places(crops.shape)) < 0.8], axis=1).mean()
    picture = to_linear(stored[frames, ::4, ::4], tone).mean(0)
    rest = np.percentile(picture[circle.reduced(4).cut_from(np.ones(picture.shape, bool))], 99)
    is_subject = body > rest or body * np.pi * (circle.radius / 4) ** 2 > _MAX_LIGHT * picture.sum()
    if is_subject or np.median(crops.max((1, 2))) < rest / 2:
        return None
    # A boss on a shiny surface has highlights too, but neither sharp ones nor a ball's shadow.
    sharp = sphere.spread < max(_MAX_SHARP, 2 / circle.radius)
    offsets = np.where(seen, offsets, np.nan)
    is_sure = sharp and outline.roundness >= _SURE_ROUNDNESS
    return offsets if is_sure or _casts_shadows(stored, frames, tone, circle, offsets) else None


def _may_be_inlaid(
    stored: np.ndarray, frames: np.ndarray, tone: Tone, circle: Circle, found: list[Circle]
) -> bool:
    """Whether it lies as an eye or a stud does: in lit surface, and amid it or beside its twin.

    A sphere on a stand casts no shadow nearby either, but it is put beside the subject.
    """
    centre, (rows, cols) = complex(circle.col, circle.row), stored.shape[1:]
    has_twin = any(
        0 < abs(complex(other.col, other.row) - centre) < _MAX_EYE_DISTANCE * circle.radius
        and abs(np.log(other.radius / circle.radius)) < 0.2
        for other in found
    )
    from_edge = min(
        circle.col / cols, circle.row / rows, 1 - circle.col / cols, 1 - circle.row / rows
    )
    ground = _values_at(stored, frames, tone, circle.from_disc(2 * _RING)).mean(0)
    bright = np.percentile(to_linear(stored[frames, ::8, ::8], tone).mean(0), 95)
    return bool((has_twin or from_edge > _BORDER) and np.median(ground) > _LIT * bright)


def _rise(crops: np.ndarray, circle: Circle, highlights: np.ndarray, seen: np.ndarray) -> float:
    """How far a highlight outshines its place in the other photos. A painted dot does not."""
    rows, cols = circle.box()
    places = (highlights[seen, ::-1] - [rows.start, cols.start]).T
    values = np.array([ndimage.map_coordinates(crop, places, order=1) for crop in crops])
    return float(np.median(values[seen].diagonal() / (np.median(values, axis=0) + 1e-12)))


def _casts_shadows(
    stored: np.ndarray,
    frames: np.ndarray,
    tone: Tone,
    circle: Circle,
    offsets: np.ndarray,
    *,
    beyond_a_boss: bool = False,
) -> bool:
    """Whether the ground is darker behind the sphere than beside it, under lights below 50°.

    Half a sphere shades the ground too, so `beyond_a_boss` looks where only a whole one does.
    """
    low = np.abs(offsets) > np.sin(np.radians(90 - 50) / 2)
    if low.sum() < 3:
        return False
    towards, radii = offsets[low] / np.abs(offsets[low]), np.array([[1.4, 1.6, 1.8]])
    if beyond_a_boss:
        elevation = (np.pi / 2 - 2 * np.arcsin(np.abs(offsets[low]))).clip(0.2)[:, None]
        of_half, of_whole = 1 / np.sin(elevation), 1 / np.tan(elevation / 2)
        radii = of_half + (of_whole - of_half) * [0.15, 0.3, 0.45]
    ways = np.outer(towards, [-1, 1j, -1j])
    points = circle.from_disc(ways[..., None] * radii[:, None])
    values = _values_at(stored, frames, tone, points).mean(-1)
    own = values[np.flatnonzero(low), np.arange(low.sum())] / (values.mean(0) + 1e-12)
    return bool(np.median(own[:, 0] / (own[:, 1:].mean(1) + 1e-12)) < _MAX_SHADOW)


def _values_at(
    stored: np.ndarray, frames: np.ndarray, tone: Tone, points: np.ndarray
) -> np.ndarray:
    """(frames, ...) light at points given as column + i·row, or at the picture's edge."""
    rows = np.rint(points.imag).astype(int).clip(0, stored.shape[1] - 1)
    cols = np.rint(points.real).astype(int).clip(0, stored.shape[2] - 1)
    return to_linear(stored[:, rows, cols][frames], tone)
