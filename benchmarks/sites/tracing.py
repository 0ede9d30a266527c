"""Light transport. Mitsuba casts the rays and evaluates the gloss.

Bounced light is solved as radiosity on patches of the subject, then gathered at each pixel. The
rays are cast once and serve every lamp and every bounce, which is what makes a site cheap.
"""

from collections.abc import Sequence
from typing import NamedTuple

import drjit as dr
import mitsuba as mi
import numpy as np
from scipy import ndimage, sparse

from napari_photometric_stereo.core.grid import unit

from .cameras import COLS, ROWS, Lens
from .lamps import Lamp, room_light
from .subjects import CELL, SHAPE, Subject, X, Y

mi.set_variant("llvm_ad_rgb")

_SUBPIXELS = ((-0.375, -0.125), (-0.125, 0.375), (0.125, -0.375), (0.375, 0.125))
_PATCH = 2  # grid cells along a patch's side
_BOUNCES = 8  # in the white folds, the next would add under 0.01 % of the light
_LIFT = 0.2 * CELL  # rays start this far out, lest flat facets shade their smooth normals
_METAL_BOUNCE = 0.6  # metal passes light on as if it were matte, with this albedo


class Points(NamedTuple):
    """(n, 3) places on the surface and the unit normals there."""

    places: np.ndarray
    normals: np.ndarray


class Tracer:
    """One subject, ready for rays. `bounce_rays` leave each patch and each quarter of a pixel."""

    def __init__(self, subject: Subject, bounce_rays: int, rng: np.random.Generator) -> None:
        self.subject, self.bounce_rays, self.rng = subject, bounce_rays, rng
        vertices = np.dstack([X, Y, subject.height]).astype(np.float32)
        rise_y, rise_x = np.gradient(subject.height, CELL)
        normals = unit(np.dstack([-rise_x, -rise_y, np.ones(SHAPE)])).astype(np.float32)
        self.scene = mi.load_dict({"type": "scene", "subject": _mesh(vertices, normals)})
        self.patches = Points(*(a[::_PATCH, ::_PATCH].reshape(-1, 3) for a in (vertices, normals)))
        rough = {"type": "roughconductor", "distribution": "ggx", "alpha": subject.roughness}
        self.coat = mi.load_dict({**rough, "eta": 1.5, "k": 0.0})
        self.metal = mi.load_dict({**rough, "material": subject.metal})

    def photograph(
        self, lens: Lens, lamps: Sequence[Lamp], window: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Points]:
        """The light of each lamp and that of the room, as pictures, and what each pixel sees."""
        leaving = self._radiosity(lamps, window)
        light = np.zeros((len(lamps) + 1, ROWS * COLS, 3), np.float32)
        seen = []
        for index, offset in enumerate(_SUBPIXELS):
            rays = lens.rays(*offset)
            points = self._first_hits(lens.distance * lens.axes[2], rays)
            seen.append(points)
            transfer, from_room = self._gather(points, window)
            bounced = (transfer @ leaving).reshape(ROWS * COLS, -1, 3).swapaxes(0, 1)
            bounced[-1] += from_room[:, None]
            light += bounced * self._bouncing_albedo(points)
            metal = _at(self.subject.bare_metal, points)
            matte = (1 - metal) * _at(self.subject.albedo, points)
            coat = (1 - metal) * _at(self.subject.sheen, points)
            for photo, lamp in zip(light, lamps, strict=False):
                emitter = lamp.emitters(len(_SUBPIXELS))[index]
                towards, cosine, strength = self._direct(points, lamp, emitter)
                of_coat, of_metal = self._gloss(points, -rays, towards)
                photo += strength * (matte * cosine + coat * of_coat + metal * of_metal)
        pictures = light.reshape(-1, ROWS, COLS, 3) / len(_SUBPIXELS)
        places, normals = np.mean(seen, axis=0)
        return pictures[:-1], pictures[-1], Points(places, unit(normals))

    def _radiosity(self, lamps: Sequence[Lamp], window: np.ndarray) -> np.ndarray:
        """(patches, 3 · (lamps + 1)) the light that leaves each patch; the room's comes last."""
        transfer, from_room = self._gather(self.patches, window)
        lit = (self._direct(self.patches, lamp, lamp.place) for lamp in lamps)
        arriving = [cosine * strength for _, cosine, strength in lit]
        albedo = np.tile(self._bouncing_albedo(self.patches), len(lamps) + 1)
        first = albedo * np.hstack([*arriving, np.tile(from_room[:, None], 3)])
        leaving = first
        for _ in range(_BOUNCES - 1):
            leaving = first + albedo * (transfer @ leaving)
        return leaving

    def _bouncing_albedo(self, points: Points) -> np.ndarray:
        metal = _at(self.subject.bare_metal, points)
        return (1 - metal) * _at(self.subject.albedo, points) + metal * _METAL_BOUNCE

    def _first_hits(self, origin: np.ndarray, rays: np.ndarray) -> Points:
        origins = np.broadcast_to(origin, rays.shape)
        hits = self.scene.ray_intersect(mi.Ray3f(_vectors(origins), _vectors(rays)))
        dr.eval(hits.t, hits.p, hits.sh_frame.n)
        valid = hits.is_valid().numpy()
        if valid.mean() < 0.9999:
            raise ValueError("The camera sees past the subject's edge. Slant it less.")
        # A ray now and then slips between two triangles, and takes its neighbour's hit.
        nearest = ndimage.distance_transform_edt(~valid, None, False, True)[0]
        return Points(hits.p.numpy().T[nearest], hits.sh_frame.n.numpy().T[nearest])

    def _direct(
        self, points: Points, lamp: Lamp, emitter: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Unit rays to an emitter, their (n, 1) cosines, and the (n, 3) light that gets through."""
        towards = emitter.astype(np.float32) - points.places
        squared = np.einsum("ni,ni->n", towards, towards)
        towards /= np.sqrt(squared)[:, None]
        cosine = np.maximum(np.einsum("ni,ni->n", towards, points.normals), 0)
        ray = mi.Ray3f(_vectors(points.places + _LIFT * points.normals), _vectors(towards))
        strength = lamp.beam(towards) / squared * ~self.scene.ray_test(ray).numpy()
        return towards, cosine[:, None], np.float32(strength[:, None] * lamp.colour)

    def _gloss(self, points: Points, views: np.ndarray, towards: np.ndarray) -> list[np.ndarray]:
        """What the coat and the metal reflect, where matte white reflects the cosine."""
        frame, hit = mi.Frame3f(_vectors(points.normals)), dr.zeros(mi.SurfaceInteraction3f)
        hit.wi, outgoing = frame.to_local(_vectors(views)), frame.to_local(_vectors(towards))
        values = [bsdf.eval(mi.BSDFContext(), hit, outgoing) for bsdf in (self.coat, self.metal)]
        dr.eval(values)
        return [np.pi * value.numpy().T for value in values]

    def _gather(self, points: Points, window: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The share of each point's view that each patch fills, and the room's light on it."""
        total, count = len(points.places), self.bounce_rays
        frame = mi.Frame3f(_vectors(points.normals))
        origins = _vectors(points.places + _LIFT * points.normals)
        shift = self.rng.random((2, total), np.float32)
        from_room, viewers, patches = np.zeros(total, np.float32), [], []
        for step in range(count):  # a Fibonacci lattice, weighted by the cosine
            radius = dr.sqrt(mi.Float((step + shift[0]) / count))
            sine, cosine = dr.sincos(mi.Float(2 * np.pi * (step * 0.618034 + shift[1])))
            local = mi.Vector3f(radius * cosine, radius * sine, dr.safe_sqrt(1 - radius * radius))
            rays = frame.to_world(local)
            distance = self.scene.ray_intersect_preliminary(mi.Ray3f(origins, rays)).t
            dr.eval(distance, rays)
            distance, rays = distance.numpy(), rays.numpy().T
            hit = np.isfinite(distance)
            from_room += room_light(rays, window.astype(np.float32)) * ~hit / count
            viewers.append(np.flatnonzero(hit))
            patches.append(_patch_at(points.places[hit] + distance[hit, None] * rays[hit]))
        pairs = np.concatenate(viewers), np.concatenate(patches)
        shares = np.full(len(pairs[0]), 1 / count, np.float32)
        return sparse.csr_array((shares, pairs), (total, len(self.patches.places))), from_room


def _mesh(vertices: np.ndarray, normals: np.ndarray) -> "mi.Mesh":
    cols = SHAPE[1]
    corners = np.arange(X.size, dtype=np.uint32).reshape(SHAPE)[:-1, :-1, None]
    faces = corners + np.uint32([0, 1, cols + 1, 0, cols + 1, cols])
    mesh = mi.Mesh("subject", X.size, faces.size // 3, has_vertex_normals=True)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"], buffers["faces"] = vertices.ravel(), faces.ravel()
    buffers.update()
    buffers["vertex_normals"] = normals.ravel()
    buffers.update()
    return mesh


def _cells(places: np.ndarray) -> np.ndarray:
    """(2, n) rows and columns of the grid."""
    return places.T[1::-1] / CELL + np.array(SHAPE)[:, None] // 2


def _patch_at(places: np.ndarray) -> np.ndarray:
    patch = np.rint(_cells(places) / _PATCH).astype(int)
    return np.ravel_multi_index(tuple(patch), X[::_PATCH, ::_PATCH].shape, mode="clip")


def _at(values: np.ndarray | float, points: Points) -> np.ndarray:
    """(n, channels) a map of the subject at these points."""
    if np.ndim(values) == 0:
        return np.full((len(points.places), 1), values, np.float32)
    cells, channels = _cells(points.places), np.moveaxis(np.atleast_3d(values), 2, 0)
    read = [ndimage.map_coordinates(c, cells, np.float32, 1, "nearest") for c in channels]
    return np.stack(read, 1)


def _vectors(array: np.ndarray) -> "mi.Vector3f":
    return mi.Vector3f(np.ascontiguousarray(array.T, np.float32))
