"""What programs rely on. Later releases may add to these lists, but not change or shorten them."""

import inspect
import json
import subprocess
import sys
from dataclasses import fields

import pytest
import typer.main

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.commands import app
from napari_photometric_stereo.pipeline.settings import OPTIONS, Settings

SETTINGS = {
    "method": "auto",
    "lights": "auto",
    "estimator": "auto",
    "orient": "auto",
    "mask": "auto",
    "tone": "auto",
    "invert": False,
    "exclude": (),
    "keep": (),
    "width": None,
    "elevation": None,
    "sphere": None,
    "ambient": None,
    "integrator": "auto",
    "focal": None,
    "out_of_reach": (),
    "outline": (),
    "spheres": "auto",
    "highlights": (),
    "part": None,
    "distortion": None,
    "flat": (),
    "rectangle": (),
    "scan": None,
    "scan_unit": "m",
    "scan_points": (),
}
WORDS = {
    "method": "auto alg1 alg1-fast alg2 alg2-fast none",
    "estimator": "auto hayakawa gauss-newton distant near uneven",
    "orient": "auto shooting-order",
    "tone": "auto linear srgb camera",
    "integrator": "auto poisson bilateral",
}
CALLS = {
    "check": "(photos, *, progress=None, **settings)",
    "reconstruct": "(photos, *, progress=None, describe=None, **settings)",
    "load": "(folder)",
    "mosaic": "(captures, *, progress=None, **settings)",
    "batch": "(captures, out, *, spreadsheet=None, describe=None, overwrite=False, progress=None, "
    "**settings)",
    "deposit": "(result, bag, *, photos=None, describe=None, add=(), incomplete=False, "
    "progress=None)",
}
METHODS = {
    "save": "(self, folder, *, overwrite=False, mesh_format='ply', faces=500000, "
    "normal_map='opengl', relightable=(), solid=None, progress=None, describe=None)",
    "save_figure": "(self, path, view='raking', *, light=None, remove_shape=None, scale_bar=True, "
    "light_mark=True, show=(), turn=0, crop=None, print_scale=None, dpi=None, seen_from=None, "
    "exaggeration=1, overwrite=False, progress=None, **controls)",
    "save_tracing": "(self, path, *, sensitivity=None, size=None, raised=False, turn=0, crop=None, "
    "print_scale=None, overwrite=False)",
    "save_sections": "(self, path, lines=None, *, exaggeration=None, print_scale=None, "
    "overwrite=False)",
    "save_kept": "(self, folder, *, progress=None)",
    "profile": "(self, line)",
}
CORE = {
    "algorithm_1": "(stack, fast=False, *, mask=None)",
    "algorithm_2": "(stack, fast=False, *, mask=None)",
    "hayakawa_lights": "(stack, *, mask=None, orient='auto')",
    "gauss_newton_lights": "(stack, *, mask=None, orient='auto')",
    "forward_model": "(height, albedo, lights, *, distance=inf, noise=0.0, shadows=True, rng=0)",
    "calibrate": "(stack, *, mask=None, tone='linear', focal=None, elevation=None)",
    "solve_normals": "(stack, lights, *, mask=None, robust=True)",
    "integrate": "(normals, *, mask=None, integrator='auto')",
    "raking_light": "(normals, height=None, *, mask=None, azimuth=135.0, elevation=25.0)",
    "colour_relighting": "(stack, lights, *, azimuth=135.0, elevation=45.0)",
    "specular_enhancement": (
        "(normals, *, mask=None, azimuth=135.0, elevation=45.0, shininess=20.0)"
    ),
    "multi_light_shading": "(normals, *, mask=None, azimuth=135.0, elevation=35.0)",
    "positive_openness": "(height, *, radius=12.0)",
    "mean_curvature": "(normals, *, mask=None, sigma=1.0)",
}
CORE_RESULTS = {
    "Removal": "order kept steps stop count",
    "Calibration": "lights distances lights_deg depth_percent bend_mm_per_m",
}
REPORT_KEYS = {
    "": "format name verdict findings removal_order frames choices indicators steps notes settings "
    "uncertainty spheres next_lights captures",
    "findings": "code message severity",
    "frames": "name kept score faults message light light_distance shift turn zoom",
    "uncertainty": "lights_deg depth_percent bend_mm_per_m length_percent doubt advice",
    "choices": "topic value reason",
    "indicators": "lambda3 eta sigma_ratio",
    "steps": "candidates scores removed",
}
SAVED_KEYS = {
    "": REPORT_KEYS[""]
    + " program version surface export sources files made_with orientation description",
    "surface": "rows cols step pixel_mm unit closeness distortion pose",
    "export": "mesh_format faces normal_map relightable solid",
    "sources": "photos lights mask",
}


def signature(function):
    plain = inspect.signature(function)
    parameters = [item.replace(annotation=item.empty) for item in plain.parameters.values()]
    return str(inspect.Signature(parameters))


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_names_and_signatures():
    assert public(ps) == {
        "PhotometricStereoError",
        "Reconstruction",
        "Report",
        "batch",
        "check",
        "core",
        "deposit",
        "load",
        "mosaic",
        "reconstruct",
    }
    assert all(getattr(ps, name).__name__.endswith(name) for name in ps.__all__)
    assert {name: signature(getattr(ps, name)) for name in CALLS} == CALLS
    maps = {"normals", "albedo", "height", "fit", "mask", "normal_error"}
    assert public(ps.Reconstruction) | {field.name for field in fields(ps.Reconstruction)} >= {
        "report",
        "description",
        *METHODS,
        *maps,
    }
    assert {name: signature(getattr(ps.Reconstruction, name)) for name in METHODS} == METHODS


def test_the_array_functions_and_their_results():
    assert set(ps.core.__all__) == {*CORE, *CORE_RESULTS}
    assert {name: signature(getattr(ps.core, name)) for name in CORE} == CORE
    for name, attributes in CORE_RESULTS.items():
        result = getattr(ps.core, name)
        assert public(result) | {field.name for field in fields(result)} >= set(attributes.split())


def test_settings_and_their_words():
    assert {field.name: field.default for field in fields(Settings)} == SETTINGS
    assert all(set(words.split()) <= set(OPTIONS[name]) for name, words in WORDS.items())


def test_commands_and_flags():
    flags = {
        name: {flag for item in command.params for flag in item.opts if flag.startswith("-")}
        for name, command in typer.main.get_command(app).commands.items()
    }
    shared = {"--save-kept", *(f"--{field.name}".replace("_", "-") for field in fields(Settings))}
    files = {"-o", "--out", "--overwrite", "--mesh-format", "--faces", "--normal-map"}
    expected = {"check": shared | {"--json"}, "reconstruct": shared | files}
    expected["watch"] = shared - {"--save-kept"} | {"--json"}
    expected["reconstruct"] |= {"--relightable", "--solid", "--describe", "--spreadsheet"}
    figure = "-o --out --view --light --remove-shape --scale-bar --light-mark --overwrite"
    controls = "--shadows --brightness --shininess --contrast --size"
    printing = "--show --turn --crop --print-scale --dpi --seen-from --exaggeration"
    expected["figure"] = {*figure.split(), *controls.split(), *printing.split()}
    trace = "-o --out --overwrite --sensitivity --size --raised --turn --crop --print-scale"
    others = {
        "trace": trace,
        "sections": "-o --out --overwrite --line --exaggeration --print-scale",
        "deposit": "-o --out --describe --add --photos --incomplete",
    }
    expected |= {name: set(words.split()) for name, words in others.items()}
    solving = "--method --lights --estimator --tone --elevation --focal --distortion --integrator"
    joining = "--width --scan --scan-unit --relightable --solid --describe"
    expected["mosaic"] = files | {*solving.split(), *joining.split()}
    assert flags == {"demo": set(), "view": {"--watch"}, **expected}


def test_json_keys(hill, tmp_path):
    result = ps.reconstruct(hill.photos[:7], method="alg1", lights=hill.directions[:7])
    result.save(tmp_path)
    printed, saved = result.report.to_dict(), json.loads((tmp_path / "report.json").read_text())
    for content, keys in ((printed, REPORT_KEYS), (saved, SAVED_KEYS)):
        for part, names in keys.items():
            value = content[part] if part else content
            assert set(value[0] if isinstance(value, list) else value) == set(names.split())
    assert saved == saved | printed | {"format": 3}
    assert set(printed["settings"]) == set(SETTINGS)


@pytest.mark.parametrize("use", ["ps", "ps.core.integrate", "ps.check, ps.reconstruct"])
def test_importing_needs_no_viewer_and_no_writer(use):
    program = f"import sys, napari_photometric_stereo as ps; {use}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"napari", "qtpy", "trimesh", "jinja2"} & set(loaded)
