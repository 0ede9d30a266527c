"""Where the lamps stand and what they send out, in the subject's axes."""

from dataclasses import dataclass

import numpy as np

from napari_photometric_stereo.core.grid import directions_from_angles, unit


@dataclass(frozen=True)
class Lamp:
    """The light of one photo.

    Attributes
    ----------
    half_angle
        Degrees from the beam's axis at which it has half of its strength.
    radius
        Of the circle on which the emitters lie: small for a flash, large for a ring lamp.
    halo
        The strength of the bright ring that an LED's reflector throws round its hot spot.
    """

    place: np.ndarray
    aim: np.ndarray
    power: float
    half_angle: float
    radius: float
    halo: float = 0.0
    colour: tuple[float, ...] = (1.0, 1.0, 1.0)

    def emitters(self, count: int) -> np.ndarray:
        """(count, 3) places on the lamp's circle."""
        axis = unit(self.aim - self.place)
        side = unit(np.cross(axis, [0.0, 0.1, 1.0]))
        turn = 2 * np.pi * np.arange(count)[:, None] / count
        return self.place + self.radius * (
            np.cos(turn) * side + np.sin(turn) * np.cross(axis, side)
        )

    def beam(self, towards_lamp: np.ndarray) -> np.ndarray:
        """Intensity along (n, 3) unit rays."""
        cosine = towards_lamp @ unit(self.place - self.aim).astype(np.float32)
        off_axis = np.degrees(np.arccos(np.clip(cosine, -1, 1))) / self.half_angle
        halo = self.halo * np.exp(-(((off_axis - 0.7) / 0.2) ** 2))
        return self.power * (1 / (1 + off_axis**2.5) + halo)


def flash(rng: np.random.Generator) -> list[Lamp]:
    """A wide flash, held on a string of about three picture widths."""
    return _by_hand(rng, rng.uniform(2.5, 4), 0.04, half_angle=rng.uniform(28, 40), radius=0.04)


def led_torch(rng: np.random.Generator) -> list[Lamp]:
    """A narrow, bluish beam with a halo, held near and with no string."""
    beam = {"half_angle": rng.uniform(17, 24), "halo": 0.08, "colour": (0.9, 1.0, 1.12)}
    return _by_hand(rng, rng.uniform(2, 2.8), 0.1, radius=0.015, **beam)


def ring_lamp(rng: np.random.Generator) -> list[Lamp]:
    """A ring of LEDs half a picture wide, moved by hand. Its shadows and highlights are soft."""
    return _by_hand(rng, rng.uniform(2.2, 3), 0.07, half_angle=55, radius=0.25)


def dome(rng: np.random.Generator) -> list[Lamp]:
    """Bare LEDs in three tiers of a small dome, each with a power of its own."""
    per_tier, radius = rng.integers(6, 9), rng.uniform(2, 3.5)
    tier, step = np.divmod(np.arange(3 * per_tier), per_tier)
    elevation = np.array([20, 40, 62])[tier] + rng.uniform(-4, 4)
    places = radius * directions_from_angles(360 * (step + tier / 3) / per_tier, elevation)
    return [Lamp(place, np.zeros(3), rng.lognormal(0, 0.08), 60, 0.01) for place in places]


def room_light(directions: np.ndarray, window: np.ndarray) -> np.ndarray:
    """The radiance, from (..., 3) directions, of dim walls and of a window on one side."""
    return 0.3 * (directions[..., 2] > 0) + 4 * np.exp(8 * (directions @ window - 1))


def _by_hand(rng: np.random.Generator, distance: float, scatter: float, **beam) -> list[Lamp]:
    """Spokes round the subject, with a low, a middle and a high lamp on each."""
    spokes = rng.integers(5, 8)
    spoke, tier = np.divmod(np.arange(3 * spokes), 3)
    azimuth = 360 * (spoke / spokes + rng.random()) + rng.normal(0, 10, spoke.size)
    low, high = rng.uniform(15, 28), rng.uniform(50, 68)
    elevation = low + (high - low) * tier / 2 + rng.normal(0, 3, spoke.size)
    return [
        Lamp(
            direction * distance * rng.lognormal(0, scatter),
            np.append(rng.normal(0, 0.08, 2), 0),
            rng.lognormal(0, 0.02),
            **beam,
        )
        for direction in directions_from_angles(azimuth, elevation)
    ]
