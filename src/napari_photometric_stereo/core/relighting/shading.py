"""The arithmetic of the views, on float32 arrays that have been checked. NaN marks a hole."""

import numpy as np
from scipy import ndimage

from ..grid import directions_from_angles, unit
from ..windows import bands

# Degrees from the azimuth. A groove and its opposite look alike, so these share 180 evenly.
_MULTI_LIGHT_TURNS = (60.0, 0.0, -60.0)
_PENUMBRA = 0.5  # pixels of depth over which a shadow's edge fades: heights are no more exact
_COMPASS = np.radians([0, 45, 90, 135])  # each is also followed backwards
_DISTANCES = 7  # looked at in each direction, spread geometrically
_NEAREST = 1 / 8  # of the radius: nearer pixels would show the noise and not the carving
_MAX_GAUSSIAN = 3.0  # pixels; a wider blur is quicker as three box filters


def direction_of(azimuth: float, elevation: float) -> np.ndarray:
    """The unit vector to a light."""
    return directions_from_angles(np.array(azimuth), np.array(elevation)).astype(np.float32)


def highlights(normals: np.ndarray, light: np.ndarray, shininess: float) -> np.ndarray:
    """Blinn's highlights, from 0 to 1."""
    halfway = unit(light + np.array([0, 0, 1], np.float32))
    # The floor keeps the power from underflowing, which is very slow.
    return np.clip(normals @ halfway, 1e-30 ** (1 / shininess), 1) ** np.float32(shininess)


def three_lights(normals: np.ndarray, azimuth: float, elevation: float) -> np.ndarray:
    """(..., 3) shading under a light and one to either side of it."""
    lights = [direction_of(azimuth + turn, elevation) for turn in _MULTI_LIGHT_TURNS]
    return np.maximum(normals @ np.transpose(lights), 0)


def curvature(normals: np.ndarray, sigma: float) -> np.ndarray:
    """Half the divergence of the normals, blurred over `sigma` pixels."""
    bend = np.zeros(normals.shape[:2], np.float32)
    for axis, component, sign in ((1, 0, 0.5), (0, 1, -0.5)):
        if normals.shape[axis] > 1:
            bend += np.float32(sign) * np.gradient(normals[..., component], axis=axis)
    known, sigma = np.isfinite(bend), min(sigma, max(bend.shape))
    if known.all():
        bend = blurred(bend, sigma)
    else:
        support = blurred(known.astype(np.float32), sigma)
        bend = blurred(np.where(known, bend, 0), sigma) / np.maximum(support, np.float32(1e-3))
    bend[np.isnan(normals[..., 0])] = np.nan
    return bend


def visibility(height: np.ndarray, light: np.ndarray, spacing: float = 1.0) -> np.ndarray:
    """1 where a distant light arrives and 0 in cast shadow. `spacing` is in the height's unit.

    One sweep away from the light carries the top of the shadow from line to line, so a long shadow
    costs no more than a short one. Interpolating it softens it with distance, as a real lamp does.
    """
    right, up, rise = light.tolist()
    if np.hypot(right, up) < 1e-4:
        return np.ones(height.shape, np.float32)
    sideways = abs(right) > abs(up)
    along, across = (right, -up) if sideways else (-up, right)
    lines = _transposed(height) if sideways else height
    depth = np.zeros(lines.shape, np.float32)
    # Flipped so that the light comes from the first line, and leans to the first column.
    order = np.s_[:: -1 if along > 0 else 1, :: -1 if across > 0 else 1]
    lean, drop = np.float32(abs(across / along)), np.float32(spacing * rise / abs(along))
    top = np.full(lines.shape[1], np.nan, np.float32)
    for line, below in zip(lines[order], depth[order], strict=True):
        # Beside an edge, where one neighbour is missing, the other stands in.
        change = top[:-1] - top[1:]
        top[1:] += lean * np.where(np.isnan(change), 0, change)
        top -= drop
        np.fmax(top, line, out=top)
        np.subtract(top, line, out=below)
    depth *= np.float32(-1 / (_PENUMBRA * spacing))
    depth += 1
    np.fmax(depth, 0, out=depth)
    return depth.T if sideways else depth


def openness_margin(radius: float) -> int:
    """The pixels that `openness_within` needs on each side."""
    return int(np.ceil(radius))


def openness_within(padded: np.ndarray, radius: float) -> np.ndarray:
    """Positive openness, in degrees, of all but the margin of a height map."""
    margin = openness_margin(radius)
    height = padded[margin:-margin, margin:-margin]
    distances = np.geomspace(max(1, _NEAREST * radius), max(1, radius), _DISTANCES)
    rays = [
        np.unique(np.rint(np.outer(distances, [np.sin(turn), np.cos(turn)])).astype(int), axis=0)
        for turn in _COMPASS
    ]
    openness = np.empty(height.shape, np.float32)
    for band in bands(height.shape):
        here = height[band]
        total, pairs = np.zeros_like(here), np.zeros_like(here)
        for ray in rays:
            horizons = np.full((2, *here.shape), np.nan, np.float32)
            for horizon, offsets in zip(horizons, (ray, -ray), strict=True):
                for down, right in offsets.tolist():
                    top, left = margin + band.start + down, margin + right
                    slope = padded[top : top + len(here), left : left + here.shape[1]] - here
                    slope *= np.float32(1 / np.hypot(down, right))
                    np.fmax(horizon, slope, out=horizon)
            both = np.arctan(horizons).sum(0)
            seen = np.isfinite(both)
            np.add(total, both, out=total, where=seen)
            pairs += seen
        openness[band] = 90 - np.float32(90 / np.pi) * total / np.maximum(pairs, 1) + 0 * here
    return openness


def blurred(values: np.ndarray, sigma: float) -> np.ndarray:
    """By a Gaussian, or nearly. It reaches three `sigma`, and at most two pixels more."""
    if sigma <= _MAX_GAUSSIAN:
        return ndimage.gaussian_filter(values, sigma, truncate=3)
    for _ in range(3):
        values = ndimage.uniform_filter(values, 2 * round(sigma - 0.5) + 1)
    return values


def _transposed(image: np.ndarray) -> np.ndarray:
    """A contiguous transpose, copied in strips that stay in the cache."""
    turned = np.empty(image.shape[::-1], image.dtype)
    for start in range(0, len(image), 64):
        turned[:, start : start + 64] = image[start : start + 64].T
    return turned
