import copy
import json
import pickle
import random
import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import PixelGrid
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.model.relief import Relief
from napari_photometric_stereo.io.results.annotations import Annotations, Line
from napari_photometric_stereo.report.report import SphereReport, Uncertainty

DATA = Path(__file__).parents[1] / "data"
QUICK = {"estimator": "hayakawa", "tone": "linear", "integrator": "poisson"}
LINE = [(12, 20), (12, 46)]
MISSING = object()
WRONG = [MISSING, None, True, 0, -1, 2.5, 1e308, 10**400, float("nan"), "", "0.5", "\0/..\udcff"]
WRONG += [[], [[]], [1], ["x"], [[1, 2], [3]], {}, {"x": None}]


@pytest.fixture(scope="module")
def made(hill, tmp_path_factory):
    """A small result with every part, and its folder. Its photos are gone."""
    home = tmp_path_factory.mktemp("format-3")
    (home / "photos").mkdir()
    for number, photo in enumerate(hill.photos[:8, ::2, ::2]):
        Image.fromarray(np.uint16(65535 * photo)).save(home / "photos" / f"{number}.png")
    result = ps.reconstruct(
        home / "photos", lights=hill.directions[:8], method="alg1", width=24, **QUICK
    )
    camera = Camera(0.4, 0.02)
    relief = Relief(np.arange(6.0).reshape(2, 3) / 100, PixelGrid(-0.5, 0.3, 0.5))
    result = replace(
        result,
        report=replace(
            result.report,
            uncertainty=Uncertainty(lights_deg=2, depth_percent=9, bend_mm_per_m=3),
            spheres=(SphereReport(col=5, row=6, radius=3, highlights=((5.5, 6.0), None)),),
            next_lights=((0.0, 0.6, 0.8),),
        ),
        maps=replace(result.maps, camera=camera, normal_error=result.fit + 1),
        scene=replace(result.scene, camera=camera, relief=relief),
        annotations=Annotations(notes="North face", lines=[Line(LINE, "Boss")]),
        describe={"site": "Luine"},
    )
    result.save(home / "result", relightable=["rti", "ptm", "web", "openlime"], faces=200)
    shutil.rmtree(home / "photos")
    return result, home / "result"


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made[1], tmp_path / "result")


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def edit(path, key, value, content=None):
    part = content = copy.deepcopy(content or json.loads(path.read_text()))
    for step in key[:-1]:
        part = part[step]
    if value is MISSING:
        del part[key[-1]]
    else:
        part[key[-1]] = value
    path.write_text(json.dumps(content))


def keys_in(content, key=()):
    """Every key, and the first item of every list."""
    first = [(0, content[0])] if isinstance(content, list) and content else []
    for name, inner in content.items() if isinstance(content, dict) else first:
        yield (*key, name)
        if name not in ("fingerprints", "checksums"):
            yield from keys_in(inner, (*key, name))


def load_aloud(folder):
    """The result, or None if it is refused; and all that was said."""
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            return ps.load(folder), " ".join(str(warning.message) for warning in said)
        except ps.PhotometricStereoError as error:
            return None, str(error)


def test_a_result_comes_back_with_its_scene(made):
    result, loaded = made[0], ps.load(made[1])
    assert (loaded.report, loaded.annotations) == (result.report, result.annotations)
    assert (loaded.description, loaded.maps.camera) == ({"site": "Luine"}, Camera(0.4, 0.02))
    np.testing.assert_array_equal(loaded.normal_error, result.normal_error)
    place = np.array([[0.1], [0.2], [0.9]]), np.array([0.3]), np.array([-0.1])
    np.testing.assert_array_equal(loaded.scene.predict(*place), result.scene.predict(*place))
    np.testing.assert_array_equal(loaded.scene.relief.height, result.scene.relief.height)
    assert loaded.profile(LINE).depth == pytest.approx(result.profile(LINE).depth)


@pytest.mark.parametrize("onto_itself", [False, True])
@pytest.mark.parametrize("number", [1, 2, 3])
def test_each_format_measures_draws_and_saves_again_without_photos(
    made, tmp_path, number, onto_itself
):
    source = made[1] if number == 3 else DATA / f"format-{number}" / "result"
    folder = shutil.copytree(source, tmp_path / "a" / "moved")
    first, before = ps.load(folder), files_of(folder)
    assert first.sources.path("photos") is None
    out = folder if onto_itself else tmp_path / "copy"
    for _ in range(2):
        first.save(out, overwrite=True, faces=200)
    again, after = ps.load(out), files_of(out)

    assert set(before) <= set(after) and not list(out.glob("earlier-*"))
    for name in before:
        if name.suffix in (".rti", ".ptm", ".lp") or name.parent.name:
            assert after[name] == before[name]
    assert (again.report, again.annotations) == (first.report, first.annotations)
    assert (again.description, again.maps.camera) == (first.description, first.maps.camera)
    assert again.sources.thumbnails() == first.sources.thumbnails()
    assert len(again.sources.thumbnails()) == len(first.report.frames)
    assert again.sources.saved.made_with == json.loads(before[Path("report.json")])["version"]
    for name in ("normals", "albedo", "height", "fit", "normal_error"):
        np.testing.assert_array_equal(getattr(again, name), getattr(first, name))
    np.testing.assert_array_equal(again.sources.mask, first.sources.mask)
    assert again.profile(LINE).length == first.profile(LINE).length > 10
    for view in ("raking", "colour"):
        for name, each in (("1", first), ("2", again)):
            each.save_figure(tmp_path / f"{view}{name}.png", view)
        drawn = [np.asarray(Image.open(tmp_path / f"{view}{name}.png")) for name in "12"]
        assert drawn[0].std() > 5 and np.array_equal(*drawn)


def test_another_captures_relightable_files_are_never_taken_along(hill, folder, tmp_path):
    loaded = ps.load(folder)
    other = ps.reconstruct(hill.photos[:, ::-2, ::2], lights=hill.directions, **QUICK)
    with pytest.warns(UserWarning, match="another capture"):
        other.save(folder, overwrite=True, relightable="rti")
    with pytest.raises(ps.PhotometricStereoError, match="no photos at hand"):
        loaded.save(tmp_path / "copy")
    assert not (tmp_path / "copy").exists()


def test_results_cross_processes(hill, made, save_photos, tmp_path):
    fresh = ps.reconstruct(save_photos(hill.photos), lights=hill.directions, **QUICK)
    for number, result in enumerate((fresh, ps.load(made[1]))):
        sent = pickle.loads(pickle.dumps(result))
        assert (sent.report, sent.description) == (result.report, result.description)
        sent.save(tmp_path / str(number), relightable="rti")
        saved = ps.load(tmp_path / str(number))
        np.testing.assert_array_equal(saved.height, result.height)
        assert saved.sources.thumbnails() == result.sources.thumbnails() != ()


@pytest.mark.parametrize(
    ("name", "value"),
    [("pixel_mm", "0.5"), ("pixel_mm", 0.7), ("pixel_mm", None), ("step", 0), ("rows", MISSING)],
)
def test_the_height_map_gives_a_scale_that_the_report_has_lost(made, folder, name, value):
    edit(folder / "report.json", ("surface", name), value)
    with pytest.warns(UserWarning, match=rf"report\.json is damaged: 'surface\.{name}'"):
        loaded = ps.load(folder)
    assert (loaded.maps.step, loaded.maps.pixel_mm) == (1, 0.5)
    assert f"'surface.{name}'" in loaded.report.notes[-1]


def test_a_lost_verdict_is_never_taken_for_good(folder):
    finding = {"code": "x", "message": "", "severity": "unusable"}
    edit(folder / "report.json", ("findings",), [finding])
    edit(folder / "report.json", ("verdict",), "fine")
    assert load_aloud(folder)[0].report.verdict == "unusable"
    edit(folder / "report.json", ("findings",), None)
    loaded, said = load_aloud(folder)
    assert loaded is None and "'verdict' should be one of good, doubtful, unusable" in said


@pytest.mark.parametrize("name", ["model.json", "normal-error.tif"])
@pytest.mark.parametrize("content", [b"", b"[" * 100_000, b"\xff\xfe\x00", b"[]"])
def test_the_maps_open_without_a_damaged_side_file(made, folder, name, content):
    (folder / name).write_bytes(content)
    loaded, said = load_aloud(folder)
    assert name in said and str(folder) not in loaded.report.notes[-1]
    np.testing.assert_array_equal(loaded.height, made[0].height)


def test_damaged_files_outlive_saving_again(folder):
    edit(folder / "model.json", ("lamps", "aim"), "mine")
    edit(folder / "report.json", ("description", "site"), ["Luine"])
    before = files_of(folder)
    with pytest.warns(UserWarning):
        ps.load(folder).save(folder, overwrite=True)
    for name in ("model.json", "report.json"):
        assert (folder / f"earlier-{name}").read_bytes() == before[Path(name)]


@pytest.mark.parametrize("name", ["report.json", "model.json"])
def test_any_value_at_any_key_is_named_or_harmless(made, folder, tmp_path, name):
    """Three wrong values at each key. A share of the results that open are also saved again."""
    content, draw = json.loads((folder / name).read_text()), random.Random(1)
    named = 0
    for key in keys_in(content):
        for value in draw.sample(WRONG, 3):
            edit(folder / name, key, value, content)
            loaded, said = load_aloud(folder)
            if said:
                named += 1
                assert name in said and re.search(f"'{key[0]}|'steps|'photos", said), (key, value)
            if loaded is None:
                assert key[0] in ("format", "program", "surface"), (key, value)
                continue
            np.testing.assert_array_equal(loaded.height, made[0].height)
            assert (loaded.maps.step, loaded.maps.pixel_mm) == (1, 0.5)
            if name == "report.json" and draw.random() < 0.1:
                assert loaded.profile(LINE).length > 0
                loaded.save(tmp_path / "again", overwrite=True, faces=2)
                shutil.rmtree(tmp_path / "again")
    assert named > 1.5 * len(list(keys_in(content)))
