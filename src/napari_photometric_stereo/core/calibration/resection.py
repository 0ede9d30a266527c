"""The lamps of further photos, from a surface and a model that other photos have given."""

from dataclasses import replace

import numpy as np

from ..grid import scattered, unit
from ..model.lamps import Lamps
from ..model.scene import Scene
from ..model.tone import ToneCurve
from ..stack import Stack
from . import unknowns as name
from .adjustment import STRIDES
from .likelihood import Explanation
from .samples import Samples
from .unknowns import Unknowns

_STEPS = 7
_PIXELS = 1500
_NEIGHBOURS = 6
_INDEPENDENT_PIXELS = 100  # more than in the joint fit: a held surface has no weak directions


def resect(
    model: Scene,
    surface: np.ndarray,
    samples: Samples,
    known: np.ndarray,
    wanted: np.ndarray,
    directions: np.ndarray | None = None,
    spread: float = 1e-3,
) -> Scene:
    """The model of the `wanted` photos of `samples`, given that of the `known` ones.

    Each new lamp is expected to be like the known ones. Rows of `directions` that are not NaN say
    where it is, to within `spread` radians.
    """
    start = _like_neighbours(model, samples.linear(model.tone).light, known, wanted)
    given = np.zeros((len(wanted), 3)) if directions is None else np.nan_to_num(directions)
    held = np.count_nonzero(given, axis=1)[:, None] > 0
    start = start.with_vectors(np.where(held, given * start.power[:, None], start.lamps.vectors))
    present = {name.VECTORS} | {a for a in name.OF_EACH_PHOTO if name.array_of(model, a).any()}
    unknowns, count = Unknowns(start, present), len(wanted)
    usual = Unknowns(model, present).pack(model).reshape(len(known), -1)
    strides = np.concatenate([np.full(unknowns[a][0].size, STRIDES[a]) for a in unknowns.own])
    precision = np.tile(np.diag(1 / (usual.var(0) + (0.05 * strides) ** 2)), (count, 1, 1))
    precision[:, :3, :3] = held[..., None] * (np.eye(3) - given[..., None] * given[:, None])
    precision[:, :3, :3] /= (spread * start.power[:, None, None]) ** 2
    means = np.r_[0, 0, 0, usual.mean(0)[3:]]

    samples, found = samples.take(wanted), start
    share = min(_INDEPENDENT_PIXELS / len(samples.x), 1)
    for _ in range(_STEPS):
        now = Explanation(samples, found, surface)
        now.settle(now.weigh(), hold=True)
        hessians, gradients = (share * part for part in now.linearize(unknowns).of_each_photo())
        values = unknowns.pack(found).reshape(count, -1)
        gradients -= np.einsum("qij,qj->qi", precision, values - means)
        hessians += precision + np.diag(strides**-2.0)
        step = np.linalg.solve(hessians, gradients[..., None])[..., 0]
        reach = np.abs(step[:, :3]).max(1, keepdims=True) / (0.2 * found.power[:, None])
        found = unknowns.unpack((values + step / np.maximum(reach, 1)).ravel(), found)
        if reach.max() < 0.005:
            break
    return found


def resect_linear(
    model: Scene,
    surface: np.ndarray,
    stack: np.ndarray,
    mask: np.ndarray,
    known: np.ndarray,
    index: int,
) -> Scene:
    """The model of one more photo of a linear stack, from the `surface` of the mask's pixels."""
    some = scattered(surface.shape[1], _PIXELS)
    rows, cols = (axis[some] for axis in np.nonzero(mask))
    samples = Samples(Stack.of(stack).at(rows, cols), pivot=0.5)
    model = replace(model, tone=ToneCurve.of("linear"))
    return resect(model, surface[:, some], samples, known, np.array([index]))


def _like_neighbours(
    model: Scene, light: np.ndarray, known: np.ndarray, wanted: np.ndarray
) -> Scene:
    """A photo that is a blend of those most like it has the same blend of their lights."""
    values = light / np.maximum(light[known].mean(0), 0.3 * np.median(light[known]) + 1e-12)
    patterns = unit(values - values.mean(1, keepdims=True)).astype(float)
    likest = np.argsort(-patterns[wanted] @ patterns[known].T, axis=1)[:, :_NEIGHBOURS]
    gram = (values @ values.T).astype(float)
    near = known[likest]
    normal = gram[near[:, :, None], near[:, None]]
    normal += (1e-4 * np.einsum("qii->q", normal) + 1e-20)[:, None, None] * np.eye(near.shape[1])
    blends = np.linalg.solve(normal, gram[near, wanted[:, None]][..., None])
    vectors = (blends * model.lamps.vectors[likest]).sum(1)
    vectors[:, 2] = np.maximum(vectors[:, 2], 1e-4)
    start = model.take(likest[:, 0])
    aim = np.tile(model.lamps.aim.mean(0), (len(wanted), 1))
    lamps = replace(start.lamps, vectors=vectors, aim=aim, unevenness=0 * start.lamps.unevenness)
    return replace(start, lamps=lamps)


def with_photos(model: Scene, more: Scene, order: np.ndarray) -> Scene:
    """One model for the photos of both, sorted by their numbers in `order`."""
    arrays = {
        array: np.concatenate([name.array_of(part, array) for part in (model, more)])
        for array in name.OF_EACH_PHOTO
    }
    vectors, closeness, aim, unevenness = (arrays[array] for array in name.OF_EACH_PHOTO[:4])
    lamps = Lamps(vectors, closeness, aim, unevenness, model.lamps.beam)
    joined = replace(model, lamps=lamps, ambient=replace(model.ambient, level=arrays[name.AMBIENT]))
    return joined.take(np.argsort(order))
