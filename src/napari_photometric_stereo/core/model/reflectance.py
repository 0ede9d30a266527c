"""How the surface returns light: Lambert's law, two terms for roughness, and a lobe of gloss.

All is written in three cosines: μ between normal and light, ν between normal and view, and λ
between light and view.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

_METALLIC = 0.1  # of the albedo: gloss from which highlights outweigh the shading


@dataclass(frozen=True, eq=False)
class Reflectance:
    """What the whole surface has in common. The default is Lambert's law.

    Attributes
    ----------
    roughness
        The weights of μ (1 − μ)⁵ (½ + λ), by which a rough surface is brighter under a grazing
        light (after Burley 2012), and of μ (λ − μν), by which it throws light back towards the lamp
        (after Oren and Nayar 1994).
    gloss
        The lobe's strength as a constant, like varnish, and as a share of the albedo, like metal.
    lobe
        The logarithm of α, the lobe's width in the GGX distribution (Walter et al. 2007).
    patchy
        The share of the subject that needs a lobe of its own. Where it is 0, none is sought.
    """

    roughness: np.ndarray = field(default_factory=lambda: np.zeros(2))
    gloss: np.ndarray = field(default_factory=lambda: np.zeros(2))
    lobe: np.ndarray = field(default_factory=lambda: np.log([0.3]))
    patchy: float = 0.0

    def usual_gloss(self, albedo: np.ndarray) -> np.ndarray:
        """The lobe's strength on pixels of this albedo."""
        varnish, metal = self.gloss.tolist()
        return varnish + metal * albedo

    @property
    def is_lambertian(self) -> bool:
        return not (self.roughness.any() or self.gloss.any())

    @property
    def is_metallic(self) -> bool:
        return bool(self.gloss[1] > _METALLIC)


class Matte:
    """Diffuse light at unit albedo and strength: `values`, and its derivatives.

    Here and in `Gloss` the arithmetic is in place, because it sees every sample of a capture.
    """

    def __init__(self, reflectance: Reflectance, mu: np.ndarray, nu: np.ndarray, lam: np.ndarray):
        self._mu, self._nu, self._lam = mu, nu, lam
        self._grazing, self._back = reflectance.roughness.tolist()
        self.is_rough, self.values = bool(self._grazing or self._back), mu
        if self.is_rough:
            low = 1 - mu
            self._lift = np.square(low)  # grazing · (1 − μ)⁴ (½ + λ)
            np.square(self._lift, out=self._lift)
            self._lift *= self._grazing * (0.5 + lam)
            self._thrown = mu * (self._back * nu)
            self._factor = np.multiply(low, self._lift, out=low)
            self._factor += self._back * lam
            self._factor -= self._thrown
            self._factor += 1
            self.values = mu * self._factor

    def by_mu(self) -> np.ndarray | float:
        if not self.is_rough:
            return 1.0
        slope = self._mu * self._lift
        slope *= -5
        slope += self._factor
        slope -= self._thrown
        return slope

    def by_nu(self) -> np.ndarray | float:
        return np.square(self._mu) * -self._back if self.is_rough else 0.0

    def by_lam(self) -> np.ndarray | float:
        if not self.is_rough:
            return 0.0
        return self._mu * (self._back + self._grazing * _grazing_share(self._mu))

    def by_roughness(self) -> np.ndarray:
        mu, lam = self._mu, self._lam
        return mu[:, None] * np.stack([_grazing_share(mu) * (0.5 + lam), lam - mu * self._nu], 1)


def _grazing_share(mu: np.ndarray) -> np.ndarray:
    return np.square(np.square(1 - mu)) * (1 - mu)


class Gloss:
    """The lobe at unit strength, with Schlick's masking: `values`, and its derivatives."""

    def __init__(self, alpha: float | np.ndarray, mu: np.ndarray, nu: np.ndarray, lam: np.ndarray):
        self._mu, self._nu, self._k, self._square = mu, nu, alpha / 2, alpha * alpha
        self._span = lam + 1  # half the squared length of the sum of light and view
        np.clip(self._span, 0.05, np.inf, out=self._span)
        total = mu + nu
        self._ratio = total / self._span
        self._aligned = np.multiply(total, self._ratio, out=total)  # 2 (n · h)²
        np.clip(self._aligned, 0, 2, out=self._aligned)
        self._trough = self._aligned * ((self._square - 1) / 2)  # GGX is one over its square
        self._trough += 1
        self._shade = mu * (1 - self._k)  # μ over the masking of the light
        self._shade += self._k
        self._seen = 1 / (nu * (1 - self._k) + self._k)
        self._over_mu = np.square(self._trough)
        self._over_mu *= self._shade
        np.divide(self._seen * self._square, self._over_mu, out=self._over_mu)
        self.values = mu * self._over_mu

    @cached_property
    def _by_sum(self) -> np.ndarray:
        """By μ + ν, as far as it moves the half vector."""
        slope = self.values * self._ratio
        slope /= self._trough
        slope *= 2 * (1 - self._square)
        return slope

    def by_mu(self) -> np.ndarray:
        slope = self._over_mu / self._shade
        slope *= self._k
        slope += self._by_sum
        return slope

    def by_nu(self) -> np.ndarray:
        slope = self.values * ((self._k - 1) * self._seen)
        slope += self._by_sum
        return slope

    def by_lam(self) -> np.ndarray:
        return (self._square - 1) * self.values * self._aligned / (self._trough * self._span)

    def by_lobe(self) -> np.ndarray:
        masking = (1 - self._mu) / self._shade + (1 - self._nu) * self._seen
        narrowing = (2 * self._square) * self._aligned / self._trough
        return self.values * (2 - narrowing - self._k * masking)
