"""Where to hold the light next: the photos that would tighten the bounds most.

Each candidate is a photo that the fitted model predicts. It brings its own unknown lamp, so it
teaches only what that lamp cannot explain away. The choice is greedy.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..coverage import WIDE_GAP, side_at, widest_gap
from ..grid import angles_from_directions, directions_from_angles, scattered
from ..model.bounce import Bounce
from ..model.scene import Illumination, Prediction, Scene
from . import unknowns as name
from .rounds import Candidate
from .samples import Samples
from .tangents import Tangents
from .uncertainty import Posterior

_AZIMUTHS = np.arange(12) * 30.0  # the hours of a clock
_ELEVATIONS = np.array([20.0, 42, 65])  # any lower, and shadows take over
_MAX_SUGGESTED = 3
_PIXELS = 160
_LIGHT_MODES = 6
_ALIKE = np.array(
    [4.0, 10.0, 3.0]
)  # errors of lights, depth and bend that each cost about 1 degree


def next_lights(
    candidate: Candidate,
    samples: Samples,
    posterior: Posterior,
    out_of_reach: Collection[str] = (),
) -> tuple[np.ndarray, float]:
    """(n, 3) directions, the most useful first, and the share by which together they cut errors."""
    azimuths = [a for a in _AZIMUTHS if not _blocked(a, out_of_reach)]
    if not azimuths:
        return np.zeros((0, 3)), 0.0
    candidates = directions_from_angles(np.array(azimuths)[:, None], _ELEVATIONS).reshape(-1, 3)
    fit, outputs = candidate.fit, posterior.outputs
    lights = outputs.lights.reshape(-1, fit.unknowns.size) / np.sqrt(fit.unknowns.photos)
    modes = np.linalg.eigh(lights @ fit.covariance @ lights.T)[1][:, -_LIGHT_MODES:].T
    rows = np.vstack([np.degrees(modes @ lights), 100 * outputs.depth, 1000 * outputs.bend])
    kinds = np.repeat([0, 1, 2], [len(modes), 1, len(outputs.bend)])

    # Only the few combinations of the unknowns that move with those rows matter.
    shared = np.eye(fit.unknowns.size)[fit.unknowns.places(*fit.unknowns.shared)]
    basis = np.vstack([rows, shared])
    basis /= np.sqrt(np.einsum("ij,ij->i", basis @ fit.covariance, basis) + 1e-30)[:, None]
    sizes, axes = np.linalg.eigh(basis @ fit.covariance @ basis.T)
    basis = fit.covariance @ basis.T @ (axes[:, sizes > 1e-6] / np.sqrt(sizes[sizes > 1e-6]))
    rows = rows @ basis

    some = scattered(len(samples.x), _PIXELS)
    x, y, surface = samples.x[some], samples.y[some], fit.surface[:, some]
    taken = Prediction(Illumination(fit.model, x, y), surface)
    offered = Prediction(Illumination(_usual_lamps(fit.model, candidates), x, y), surface)
    information = _information(candidate, offered, fit.tangents.take(some), basis)
    normal_information = _of_normals(offered)

    def errors(of_model: np.ndarray, of_normals: np.ndarray) -> np.ndarray:
        """For each of several futures, roughly in degrees of the normals."""
        variances = (rows.T * np.linalg.solve(of_model, rows.T[None])).sum(1)
        spreads = 1.6 * np.sqrt(variances @ (kinds[:, None] == np.arange(3)))
        noise = np.einsum("cpii->cp", np.linalg.inv(of_normals)).mean(1)
        noise = np.degrees(fit.weights.residual) ** 2 * noise
        return np.sqrt(((np.hypot(spreads, posterior.allowance[:3]) / _ALIKE) ** 2).mean(1) + noise)

    of_model, of_normals = np.eye(basis.shape[1]), _of_normals(taken).sum(0) + 1e-3 * np.eye(3)
    first = last = errors(of_model[None], of_normals[None])[0]
    chosen: list[int] = []
    for _ in range(min(_MAX_SUGGESTED, len(candidates))):
        futures = errors(of_model + information, of_normals + normal_information)
        futures[chosen] = np.inf
        # A side with no light comes first, as the finding on it says.
        in_gap = _in_wide_gap(candidates, np.vstack([fit.model.directions, candidates[chosen]]))
        futures[~in_gap & in_gap.any()] = np.inf
        chosen.append(best := int(futures.argmin()))
        of_model, of_normals = of_model + information[best], of_normals + normal_information[best]
        last = futures[best]
    return candidates[chosen], float(1 - last / first)


def _in_wide_gap(candidates: np.ndarray, lamps: np.ndarray) -> np.ndarray:
    """True for those in the middle half of the widest gap between the lamps, if that is wide."""
    start, gap = widest_gap(lamps)
    along = (angles_from_directions(candidates)[0] - start) % 360
    return (np.abs(along - gap / 2) < gap / 4) & (gap > WIDE_GAP)


def _blocked(azimuth: float, sides: Collection[str]) -> bool:
    """A wall or a floor also hides the hours next to its side."""
    return any(side_at(azimuth + turn) in sides for turn in (-10, 0, 10))


def _usual_lamps(model: Scene, directions: np.ndarray) -> Scene:
    usual = model.take(np.zeros(len(directions), int))
    means = {
        array: np.broadcast_to(
            name.array_of(model, array).mean(0), name.array_of(usual, array).shape
        )
        for array in name.OF_EACH_PHOTO
    }
    usual = replace(name.with_arrays(usual, means), bounce=Bounce())
    return replace(usual, lamps=replace(usual.lamps, vectors=directions))


def _of_normals(prediction: Prediction) -> np.ndarray:
    """(q, pixels, 3, 3) what each photo tells of each normal, at unit residual."""
    rows = np.moveaxis(prediction.by_surface()[:3] * (prediction.albedo / _size(prediction)), 0, -1)
    return rows[..., None].astype(float) * rows[..., None, :]


def _size(prediction: Prediction) -> np.ndarray:
    """What errors are relative to. Under a low light, shadows make up for the dimness."""
    return 0.5 * (0.6 * prediction.albedo + np.maximum(prediction.values, 0.6 * prediction.albedo))


def _information(
    candidate: Candidate, offered: Prediction, tangents: Tangents, basis: np.ndarray
) -> np.ndarray:
    """(candidates, k, k) about the k combinations of `basis`, with each one's lamp eliminated."""
    fit, unknowns, parts = candidate.fit, candidate.fit.unknowns, offered.by_model()
    moves = tangents.along(basis.T)[:3]
    through = np.einsum("acp,akp->ckp", offered.by_surface()[:3], moves).astype(float)
    for array in unknowns.shared:
        if array in parts:
            through += basis[unknowns[array]].T @ parts[array]
    if name.TONE in unknowns:
        through -= basis[unknowns[name.TONE]].T @ _by_tone(fit.model, offered.values)
    columns = np.concatenate([through, *(parts[array] for array in unknowns.own)], 1)
    columns /= (fit.weights.residual * _size(offered))[:, None]
    hessians = (
        columns @ columns.transpose(0, 2, 1) * (fit.share * len(fit.trust) / len(moves[0, 0]))
    )

    # The new lamp is like the others: it scatters about their mean as they do.
    count, values = basis.shape[1], unknowns.pack(fit.model).reshape(-1)
    places = np.sort(unknowns.places(*unknowns.own), axis=None).reshape(unknowns.photos, -1)[:, 3:]
    alike = np.hstack(
        [-basis[places].mean(0), np.zeros((places.shape[1], 3)), np.eye(places.shape[1])]
    )
    alike /= values[places].std(0)[:, None] + 0.01
    hessians += alike.T @ alike
    directions, own = offered.illumination.model.directions, slice(count, count + 3)
    hessians[:, own, own] += (
        directions[:, :, None] * directions[:, None] / fit.priors.power.width**2
    )
    hessians[:, own, own] += np.eye(3) * (1e-6 if candidate.known.directions is None else 1e6)
    mixed = hessians[:, count:, :count]
    explained = mixed.transpose(0, 2, 1) @ np.linalg.solve(hessians[:, count:, count:], mixed)
    return hessians[:, :count, :count] - explained


def _by_tone(model: Scene, light: np.ndarray) -> np.ndarray:
    """(candidates, coefficients, pixels) how the light that a camera would store is read back."""
    table = model.tone.table
    stored = np.searchsorted(table, light).clip(1, len(table) - 1) / np.float32(len(table) - 1)
    return (model.tone.terms(stored)[0][1:] * light).transpose(1, 0, 2)
