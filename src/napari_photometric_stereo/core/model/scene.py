"""The one model of how the photos come about, and what it predicts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .ambient import Ambient
from .bounce import Bounce
from .bounds import Bounds
from .camera import Camera
from .lamps import Incidence, Lamps, dot
from .reflectance import Gloss, Matte, Reflectance
from .relief import Relief
from .tone import ToneCurve

_MIN_VIEW_COSINE = 0.05  # what the camera sees faces it


@dataclass(frozen=True, eq=False)
class Scene:
    """All but the pixels' own normals and albedo. With no `relief`, lamps shine on z = 0.

    tone(stored value) = strength · (ρ · matte + gloss) + ambient + bounce
    """

    lamps: Lamps
    ambient: Ambient
    reflectance: Reflectance = field(default_factory=Reflectance)
    tone: ToneCurve = field(default_factory=lambda: ToneCurve.of("linear"))
    camera: Camera = field(default_factory=Camera)
    relief: Relief | None = None
    bounce: Bounce = field(default_factory=Bounce)
    bounds: Bounds | None = None

    @classmethod
    def distant(cls, vectors: np.ndarray) -> "Scene":
        """The paper's model: Lambert's law under lights at infinity, whose length is power."""
        return cls(Lamps.distant(vectors), Ambient.none(len(vectors)))

    @property
    def directions(self) -> np.ndarray:
        """(q, 3) unit vectors from the picture's centre to the lamps."""
        return self.lamps.directions

    @property
    def power(self) -> np.ndarray:
        return self.lamps.power

    def with_vectors(self, vectors: np.ndarray) -> "Scene":
        """The same with other directions and power."""
        return replace(self, lamps=replace(self.lamps, vectors=vectors))

    def take(self, frames: np.ndarray) -> "Scene":
        """The model of some photos, by index or by a boolean array."""
        lamps, ambient = self.lamps.take(frames), self.ambient.take(frames)
        return replace(self, lamps=lamps, ambient=ambient, bounce=self.bounce.take(frames))

    def inside_out(self) -> "Scene":
        """The model under which the opposite relief gives the same photos."""
        return replace(
            self,
            lamps=self.lamps.inside_out(),
            ambient=self.ambient.inside_out(),
            camera=self.camera.inside_out(),
            relief=self.relief and self.relief.inside_out(),
        )

    def points(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(3, pixels) places on the surface, from each pixel's `grid.coordinates`."""
        near = self.relief is not None and self.lamps.closeness.any()
        return self.camera.points(x, y, self.relief.at(x, y) if self.relief and near else 0 * x)

    def incident(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What reaches some pixels: (q, 3, pixels) unit rays to the lamps, (q, pixels) strength."""
        incidence = Incidence(self.lamps, self.points(x, y))
        return incidence.rays(), incidence.strength * np.ones_like(x)

    def predict(self, surface: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(q, pixels) light that reaches the camera from a `surface`, as `Prediction` takes it.

        >>> model = Scene.distant(np.array([[0, 0, 2.0], [0, 0, -1]]))
        >>> model.predict(np.array([[0], [0], [0.25]]), np.zeros(1), np.zeros(1))
        array([[0.5],
               [0. ]])
        """
        return Prediction(Illumination(self, x, y), surface).values


class Illumination:
    """All that the model says of some pixels before their normals are known."""

    def __init__(self, model: Scene, x: np.ndarray, y: np.ndarray) -> None:
        self.model, self._x, self._y = model, x, y
        self.incidence = Incidence(model.lamps, model.points(x, y))
        self.ambient = model.ambient.level.astype(x.dtype)[:, None]

    def take(self, pixels: np.ndarray) -> "Illumination":
        return Illumination(self.model, self._x[pixels], self._y[pixels])

    def raised(self, rise: float) -> "Illumination":
        """Of the same pixels on a relief that is so much higher."""
        relief = self.model.relief
        raised = relief and replace(relief, height=relief.height + rise)
        return Illumination(replace(self.model, relief=raised), self._x, self._y)

    @cached_property
    def gathered(self) -> np.ndarray | None:
        return self.model.bounce.at(self._x, self._y)

    @cached_property
    def bounced(self) -> np.ndarray | None:
        """(q, pixels) what a pixel of unit albedo returns of the light from the others."""
        albedo = float(self.model.bounce.albedo[0])
        return albedo * self.gathered if albedo and self.gathered is not None else None

    @cached_property
    def per_unit(self) -> np.ndarray:
        """(q, pixels) times a sample, this leaves ρn · (direction − closeness · X) of it."""
        per_unit = self.incidence.strength * self.incidence.nearness
        return np.reciprocal(per_unit, out=per_unit)

    @cached_property
    def views(self) -> np.ndarray:
        return self.model.camera.views(self._x, self._y)

    @cached_property
    def view_cosines(self) -> np.ndarray:
        return self.incidence.cosines(self.views)

    @cached_property
    def rays(self) -> np.ndarray:
        return self.incidence.rays()


class Prediction:
    """The light from some pixels, as (q, pixels) `values`, and its derivatives.

    `surface` is (3, pixels) normals scaled by albedo. A fourth row may hold what each pixel has of
    gloss beyond the `usual_gloss`, and a fifth the logarithm of how much wider its lobe is. `lit`
    is False where a shadow is cast.
    """

    def __init__(
        self, illumination: Illumination, surface: np.ndarray, lit: np.ndarray | None = None
    ) -> None:
        self.illumination, self.surface = illumination, surface
        model, incidence = illumination.model, illumination.incidence
        self._strength = incidence.strength if lit is None else incidence.strength * lit
        self.albedo = np.sqrt(dot(surface[:3], surface[:3])) + np.float32(1e-12)
        self.normals = surface[:3] / self.albedo
        self._mu = incidence.cosines(self.normals)
        np.clip(self._mu, 0, np.inf, out=self._mu)
        facing = dot(self.normals, illumination.views)
        self._nu, self._seen = np.clip(facing, _MIN_VIEW_COSINE, 1), facing > _MIN_VIEW_COSINE
        self._matte = Matte(model.reflectance, self._mu, self._nu, illumination.view_cosines)
        self._varnish, self._metal = model.reflectance.gloss.tolist()
        self.usual_gloss = model.reflectance.usual_gloss(self.albedo)
        self._own_gloss = self.usual_gloss + surface[3] if len(surface) > 3 else self.usual_gloss
        self._has_gloss = bool(self._varnish or self._metal or len(surface) > 3)
        self._matte_light = self._strength * self._matte.values
        self.direct = self.albedo * self._matte_light
        if self._has_gloss:
            self._gloss_light = self._strength * self._gloss.values
            self.direct += self._own_gloss * self._gloss_light
        self._ambient_gradient = model.ambient.gradient(self.normals)
        self._ambient = dot(self._ambient_gradient, surface[:3])
        self.values = illumination.ambient * self._ambient
        self.values += self.direct
        if illumination.bounced is not None:
            self.values += self.albedo * illumination.bounced

    @cached_property
    def _gloss(self) -> Gloss:
        alpha: float | np.ndarray = float(np.exp(self.illumination.model.reflectance.lobe[0]))
        if len(self.surface) > 4:
            alpha = alpha * np.exp(self.surface[4])
        return Gloss(alpha, self._mu, self._nu, self.illumination.view_cosines)

    def _by_cosine(
        self, of_matte: np.ndarray | float, of_gloss: Callable[[Gloss], np.ndarray]
    ) -> np.ndarray:
        """The derivative of the direct light by one of the cosines, over the albedo."""
        if not self._has_gloss:
            return np.multiply(of_matte, self._strength, out=np.empty_like(self.direct))
        slope = of_gloss(self._gloss)
        slope *= self._own_gloss / self.albedo
        slope += of_matte
        slope *= self._strength
        return slope

    @cached_property
    def _by_mu(self) -> np.ndarray:
        slope = self._by_cosine(self._matte.by_mu(), Gloss.by_mu)
        slope *= self._mu > 0
        return slope

    def by_surface(self) -> np.ndarray:
        """(rows of the surface, q, pixels)."""
        light = self.illumination
        radial = self._by_mu * self._mu
        np.subtract(self._matte_light, radial, out=radial)
        if self._metal:
            radial += self._metal * self._gloss_light
        if light.bounced is not None:
            radial += light.bounced
        terms = [(radial, self.normals)]
        if self._has_gloss or self._matte.is_rough:
            by_nu = self._by_cosine(self._matte.by_nu(), Gloss.by_nu)
            terms.append((by_nu, (light.views - self._nu * self.normals) * self._seen))
        if light.ambient.any():
            terms.append((light.ambient, self._ambient_gradient))
        rows = np.empty((len(self.surface), *radial.shape), radial.dtype)
        product = np.empty_like(radial)
        for axis, row in enumerate(rows[:3]):
            np.multiply(self._by_mu, light.rays[:, axis], out=row)
            for size, direction in terms:
                row += np.multiply(size, direction[axis], out=product)
        if len(rows) > 3:
            rows[3] = self._gloss_light
        if len(rows) > 4:
            rows[4] = self._strength * self._own_gloss * self._gloss.by_lobe()
        return rows

    def by_model(self) -> dict[str, np.ndarray]:
        """(q, numbers, pixels) by each array of the lamps, the ambient light and reflectance."""
        light, strength = self.illumination, self._strength
        by_mu = self.albedo * self._by_mu
        by_lam = self.albedo * self._by_cosine(self._matte.by_lam(), Gloss.by_lam)
        of_lamps = light.incidence.derivatives(
            self.direct,
            by_mu * self._mu + by_lam * light.view_cosines,
            by_mu[:, None] * self.normals + by_lam[:, None] * light.views,
        )
        varnish = strength * self._gloss.values
        gathered = np.zeros_like(varnish) if light.gathered is None else light.gathered
        return {f"lamps.{name}": part for name, part in of_lamps.items()} | {
            "ambient.level": np.broadcast_to(self._ambient, (len(varnish), 1, len(self.albedo))),
            "bounce.albedo": (self.albedo * gathered)[:, None],
            "ambient.tilt": light.ambient[:, None] * self.surface[:2],
            "reflectance.roughness": (strength * self.albedo)[:, None] * self._matte.by_roughness(),
            "reflectance.gloss": np.stack([varnish, varnish * self.albedo], 1),
            "reflectance.lobe": (strength * self._own_gloss * self._gloss.by_lobe())[:, None],
        }
