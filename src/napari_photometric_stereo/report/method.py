"""How one result was made, as a paragraph for a paper, with its references."""

from collections.abc import Iterator

from ..core.surface.maps import SurfaceMaps
from .description import Description
from .report import Report

_REFERENCES = {
    "Cao et al.": "Cao, X., Santo, H., Shi, B., Okura, F. and Matsushita, Y. (2022). Bilateral "
    "normal integration. European Conference on Computer Vision (ECCV).",
    "Crabu et al.": "Crabu, E., Pes, F., Rodriguez, G. and Tanda, G. (2023). Ascertaining the "
    "ideality of photometric stereo datasets under unknown lighting. Algorithms 16(8), 375. "
    "doi:10.3390/a16080375.",
}
_SELECTIONS = {
    "alg1": "Algorithm 1 of Crabu et al. (2023)",
    "alg2": "Algorithm 2 of Crabu et al. (2023)",
    "alg1-fast": "the fast version of Algorithm 1 of Crabu et al. (2023)",
    "alg2-fast": "the fast version of Algorithm 2 of Crabu et al. (2023)",
    "auto": "the program's own tests, which build on those of Crabu et al. (2023)",
}
_PUBLISHED_ESTIMATORS = {
    "hayakawa": "Hayakawa's procedure, as set out by Crabu et al. (2023)",
    "gauss-newton": "the Gauss-Newton method of Crabu et al. (2023)",
}
_LAMPS = {
    "distant": "distant lamps",
    "near": "lamps at a finite distance",
    "uneven": "lamps with uneven beams",
}
_INTEGRATORS = {
    "poisson": "least squares (a Poisson equation)",
    "bilateral": "bilateral normal integration (Cao et al. 2022)",
    "auto": "least squares, keeping depth steps where bilateral normal integration (Cao et al. "
    "2022) found convincing ones",
}


def describe_method(
    report: Report, maps: SurfaceMaps, description: Description, program: str
) -> tuple[str, list[str]]:
    """The paragraph and the works that it cites. `program` is our name and release."""
    if report.captures:
        steps = _joining(report, program)
    elif report.frames:
        steps = _photographing(report, description, program)
    else:
        steps = _importing(report, program)
    paragraph = " ".join([*steps, *_accuracy(report, maps)])
    return paragraph, [entry for cited, entry in _REFERENCES.items() if cited in paragraph]


def _photographing(report: Report, description: Description, program: str) -> Iterator[str]:
    count, kept = len(report.frames), sum(frame.kept for frame in report.frames)
    gear = "; ".join(
        f"{key}: {description[key]}" for key in ("camera", "lens") if key in description
    )
    yield (
        f"The surface was recorded by photometric stereo, in {count} photographs taken from one "
        f"position under changing light{f' ({gear})' if gear else ''}, and computed with {program}."
    )
    used = "all were used" if kept == count else f"{kept} were used"
    if report.settings.get("exclude") or report.settings.get("keep"):
        used += ", with some kept or dropped by hand"
    if selection := _SELECTIONS.get(_setting(report, "method")):
        yield f"The photographs were screened by {selection}; {used}."
    else:
        yield f"The photographs were not screened; {used}."
    yield from _lighting(report)
    yield from _integrating(report)


def _lighting(report: Report) -> Iterator[str]:
    choices = {choice.topic: choice for choice in report.choices}
    published = _PUBLISHED_ESTIMATORS.get(_setting(report, "estimator"))
    lights = choices.get("lights")
    if lights is not None and lights.value == "given":
        source = "measured on a mirror sphere" if "sphere" in lights.reason else "known beforehand"
        yield f"The light directions were {source}."
    else:
        how = f" by {published}" if published else ""
        yield f"The lights were estimated from the photographs{how}."
        if (elevation := report.settings.get("elevation")) is not None:
            yield f"Their mean elevation was given as {elevation} degrees."
    if published:
        yield "Normals and albedo were found by least squares under Lambert's law."
    else:
        lamps = "light model" in choices and _LAMPS.get(choices["light model"].value)
        model = f" to a model of {lamps}" if lamps else ""
        yield (
            f"Normals and albedo were found at each pixel by a robust fit{model}, which discounts "
            "shadows and highlights."
        )


def _importing(report: Report, program: str) -> Iterator[str]:
    yield (
        f"Normals and albedo were derived with {program} from an existing relightable image, "
        "without its photographs."
    )
    yield from _integrating(report)


def _joining(report: Report, program: str) -> Iterator[str]:
    count = sum(capture.joined for capture in report.captures)
    yield (
        f"The surface was recorded by photometric stereo in {count} overlapping captures, which "
        f"were computed, aligned and joined into one orthographic map with {program}."
    )


def _integrating(report: Report) -> Iterator[str]:
    integrator = _INTEGRATORS.get(_setting(report, "integrator"), _INTEGRATORS["auto"])
    yield f"The normals were integrated into heights by {integrator}."


def _accuracy(report: Report, maps: SurfaceMaps) -> Iterator[str]:
    if maps.camera.pose is not None:
        yield "The result was registered to a 3D scan, which gave its scale and overall shape."
    rows, cols = maps.height.shape
    scale = f" of {maps.spacing:.3g} mm" if maps.pixel_mm else ", and no metric scale"
    yield f"The maps have {cols} × {rows} pixels{scale}."
    if report.verdict != "good":
        yield f"The program judged the result {report.verdict}."
    if report.verdict == "unusable":
        return
    if (bounds := report.uncertainty) is None:
        yield "No error bounds could be estimated."
        return
    lengths = bounds.length_percent
    yield (
        f"The program's error bounds, meant to hold nine times in ten, are "
        f"{bounds.depth_percent:.0f} % on the depth of grooves, "
        f"{'' if lengths is None else f'{lengths:.1f} % on lengths along the surface, '}"
        f"{max(bounds.bend_mm_per_m, 1):.0f} mm per metre on the overall shape and "
        f"{bounds.lights_deg:.1f} degrees on the light directions."
    )


def _setting(report: Report, name: str) -> str:
    return str(report.settings.get(name))
