"""How far a reconstruction is from a site's truth, and whether its bounds admit that."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import degrees_between

from .truth import Truth

BOUNDED = ("lights_deg", "depth_percent", "bend_mm_per_m", "length_percent")
"""The errors that `report.uncertainty` bounds, under its names."""

WRONG_DEG, WRONG_DEPTH_PERCENT = 4, 20

_MARKS = (0.003, 0.04)  # picture widths: the blurs between which relief counts as marks
_STEEPEST = 70  # degrees; beyond it a slope is too ill-conditioned to compare


@dataclass(frozen=True)
class Score:
    """One site. If the product refused it, the verdict is "refused" and there are no figures.

    Attributes
    ----------
    errors
        Those of `BOUNDED`; `normals_deg`, the mean angle to the true normals; and `shape_deg`,
        the same once the whole surface has been turned to fit best.
    bounds
        Those of `BOUNDED` that the report states; and `normals_deg`, the mean of the pixels' own.
    pixels_within
        The share of normals within their own bound, if they have one.
    """

    kind: str
    verdict: str
    findings: tuple[str, ...] = ()
    errors: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, float] = field(default_factory=dict)
    pixels_within: float | None = None

    @property
    def good_and_wrong(self) -> bool:
        return self.verdict == "good" and (
            self.errors["shape_deg"] > WRONG_DEG
            or self.errors["depth_percent"] > WRONG_DEPTH_PERCENT
        )


def score_site(photos: Path, **settings: Any) -> Score:
    """Reconstruct a rendered site, with any keywords of `reconstruct`, and compare."""
    truth = Truth.beside(photos)
    try:
        return score(ps.reconstruct(photos, **settings), truth)
    except ps.PhotometricStereoError:
        return Score(truth.kind, "refused")


def score(result: ps.Reconstruction, truth: Truth) -> Score:
    """Compare on the result's own mask. A relief that is inside out is simply wrong."""
    mask, report, maps = result.mask, result.report, result.maps
    angles = degrees_between(result.normals[mask], truth.normals[mask])
    turned = turned_to_fit(result.normals, truth.normals, mask)
    points = maps.points(*np.nonzero(mask), maps.height[mask]).T / (mask.shape[1] * maps.spacing)
    lit = [(f.light, lamp) for f, lamp in zip(report.frames, truth.lamps, strict=True) if f.light]
    errors = {
        "normals_deg": angles.mean(),
        "shape_deg": degrees_between(turned[mask], truth.normals[mask]).mean(),
        "lights_deg": degrees_between(*np.swapaxes(lit, 0, 1)).mean(),
        "depth_percent": depth_error(turned, truth.normals, mask),
        "bend_mm_per_m": bend_error(points, truth.points[mask]),
        "length_percent": length_error(points, truth.points[mask]),
    }
    bounds = {name: getattr(report.uncertainty, name, None) for name in BOUNDED}
    within = None
    if result.normal_error is not None:
        bounds["normals_deg"] = result.normal_error[mask].mean()
        within = float(np.mean(angles <= result.normal_error[mask]))
    return Score(
        truth.kind,
        report.verdict,
        tuple(finding.code for finding in report.findings),
        {name: float(error) for name, error in errors.items()},
        {name: float(bound) for name, bound in bounds.items() if bound is not None},
        within,
    )


def turned_to_fit(normals: np.ndarray, true: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The normals under the one rotation that brings them nearest to the true ones."""
    return normals @ Rotation.align_vectors(true[mask], normals[mask])[0].as_matrix().T


def depth_error(normals: np.ndarray, true: np.ndarray, mask: np.ndarray) -> float:
    """Per cent by which the marks' slopes, over the subject's mean plane, are out as a whole."""
    level = Rotation.align_vectors([0, 0, 1], true[mask].mean(0))[0].as_matrix()
    fields = normals @ level.T, true @ level.T
    least = np.cos(np.radians(_STEEPEST))
    usable = mask & (fields[1][..., 2] > least)

    def blurred(values: np.ndarray, size: float) -> np.ndarray:
        pixels, weights = size * mask.shape[1], usable[..., None].astype(float)
        sums = [
            ndimage.gaussian_filter(v, pixels, axes=(0, 1)) for v in (values * weights, weights)
        ]
        return sums[0][usable] / sums[1][usable]

    slopes = (vectors[..., :2] / np.maximum(vectors[..., 2:], least) for vectors in fields)
    found, wanted = (blurred(s, _MARKS[0]) - blurred(s, _MARKS[1]) for s in slopes)
    return 100 * abs(np.vdot(found, wanted) / np.vdot(wanted, wanted) - 1)


def bend_error(points: np.ndarray, true: np.ndarray) -> float:
    """Root-mean-square error of (n, 3) points' heights, less its best plane, in thousandths."""
    plane, error = np.column_stack([true[:, :2], np.ones(len(true))]), points[:, 2] - true[:, 2]
    return 1000 * np.std(error - plane @ np.linalg.lstsq(plane, error)[0])


def length_error(points: np.ndarray, true: np.ndarray) -> float:
    """Root-mean-square per cent by which chords of 0.1 to 0.5 are out, under their best scale."""
    ends = np.random.default_rng(0).integers(len(true), size=(2, 10_000))
    found, wanted = (np.linalg.norm(p[ends[0]] - p[ends[1]], axis=1) for p in (points, true))
    chosen = (wanted > 0.1) & (wanted < 0.5)
    return 100 * np.std(np.log(found[chosen] / wanted[chosen]))
