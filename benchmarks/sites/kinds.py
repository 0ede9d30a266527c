"""The kinds of site, and how a seed turns one into a folder of photos."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from napari_photometric_stereo.core.grid import directions_from_angles

from . import lamps, subjects
from .cameras import COLS, ROWS, TONE_CURVES, Lens, save_photos
from .truth import Truth

Range = tuple[float, float]


@dataclass(frozen=True)
class Kind:
    """A subject, its lamps, and the ranges from which a seed draws the rest.

    Attributes
    ----------
    slant
        Degrees between the camera's axis and the subject's.
    room_light
        The room's share of the mean brightness. No photo shows it alone.
    linear
        16-bit linear TIFFs. Otherwise JPEGs, under any of the tone curves.
    metered
        The flash sets its power for each photo, so that the centre is about as bright in all.
    electrons
        What a pixel holds when it clips: fewer are noisier.
    bounce_rays
        Pale, deep relief needs more of them to keep the noise of its bounced light down.
    """

    subject: Callable[[np.random.Generator], subjects.Subject]
    rig: Callable[[np.random.Generator], list[lamps.Lamp]] = lamps.flash
    focal_mm: Range = (45, 85)
    distortion: Range = (-0.005, 0.005)
    vignetting: Range = (0.1, 0.5)
    slant: Range = (0, 3)
    room_light: Range = (0, 0)
    linear: bool = False
    metered: bool = False
    electrons: int = 30_000
    bounce_rays: int = 16


KINDS = {
    "brick": Kind(subjects.brick, linear=True),
    "sunk-relief": Kind(subjects.sunk_relief, vignetting=(0.8, 1.5), room_light=(0.03, 0.1)),
    "metered": Kind(subjects.sunk_relief, metered=True),
    "slanted": Kind(subjects.sunk_relief, focal_mm=(40, 60), slant=(14, 24)),
    "column": Kind(
        subjects.column, focal_mm=(90, 150), distortion=(-0.04, -0.02), room_light=(0.1, 0.25)
    ),
    "coin": Kind(subjects.coin, lamps.dome, focal_mm=(100, 160), linear=True),
    "seal": Kind(subjects.seal, lamps.ring_lamp, room_light=(0.05, 0.15)),
    "bronze": Kind(subjects.bronze, lamps.dome),
    "bowl": Kind(subjects.bowl, lamps.led_torch, focal_mm=(28, 38), distortion=(0.02, 0.05)),
    "basalt": Kind(subjects.basalt, lamps.led_torch, slant=(3, 9), electrons=3000),
    "marble": Kind(subjects.marble, lamps.ring_lamp, linear=True, bounce_rays=48),
}


def render_site(photos: Path, name: str, seed: int) -> None:
    """Write a site's photos into a folder and then its truth beside it."""
    from .tracing import Tracer

    kind, rng = KINDS[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    subject, rig, lens = kind.subject(rng), kind.rig(rng), _lens(kind, rng)
    subject = replace(subject, height=subject.height - np.median(subject.height[90:-90, 120:-120]))
    window = directions_from_angles(rng.uniform(0, 360), rng.uniform(25, 50))
    room_share, tone = rng.uniform(*kind.room_light), str(rng.choice(list(TONE_CURVES)))

    light, room, seen = Tracer(subject, kind.bounce_rays, rng).photograph(lens, rig, window)
    if kind.metered:
        centre = light[:, ROWS // 4 : -ROWS // 4, COLS // 4 : -COLS // 4].mean((1, 2, 3))
        light *= (rng.lognormal(0, 0.04, len(rig)) / centre)[:, None, None, None]
    light += room * (room_share / (1 - room_share) * light.mean() / room.mean())
    photos.mkdir(parents=True, exist_ok=True)
    tone = "linear" if kind.linear else tone
    save_photos(photos, lens.picture(light), lens, tone, kind.electrons, rng)

    points, normals = (np.reshape(vectors @ lens.axes.T, (ROWS, COLS, 3)) for vectors in seen)
    places = np.array([lamp.place for lamp in rig]) @ lens.axes.T
    level = np.median(points[..., 2])
    points, places = ((p - [0, 0, level]) / (1 - level / lens.distance) for p in (points, places))
    Truth(name, np.float32(normals), np.float32(points), places).save_beside(photos)


def _lens(kind: Kind, rng: np.random.Generator) -> Lens:
    hinge = directions_from_angles(rng.uniform(0, 360), 0)
    turn = Rotation.from_rotvec(rng.uniform(*kind.slant) * hinge, degrees=True)
    focal, distortion, vignetting = (
        rng.uniform(*limits) for limits in (kind.focal_mm, kind.distortion, kind.vignetting)
    )
    return Lens(round(focal), distortion, vignetting, turn.as_matrix())
