import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

import napari_photometric_stereo as ps
from napari_photometric_stereo.io.results.annotations import Annotations, Line, read_annotations
from napari_photometric_stereo.io.results.hand_work import merged
from napari_photometric_stereo.pipeline.saving.result import save_annotations

QUICK = {"method": "none", "estimator": "hayakawa", "tone": "linear", "integrator": "poisson"}
A, B, C = (Line([(24, 40), (24, 92)], name) for name in "ABC")
NOTES = Annotations(notes="Pecked spiral", lines=[A])


@pytest.fixture
def solve(hill):
    return lambda photos, **more: ps.reconstruct(photos, lights=hill.directions, **QUICK, **more)


@pytest.fixture
def result(hill, solve):
    return solve(hill.photos)


def pages_of(folder):
    return [(folder / name).read_text("utf-8") for name in ("report.html", "relightable.html")]


def once(action):
    """A progress callback that acts while the maps are being written."""
    actions = [action]
    return lambda stage, _: stage == "Writing the result" and actions and actions.pop()()


def test_saved_notes_reach_both_pages_and_stay_there_on_overwriting(result, tmp_path):
    result.save(tmp_path, relightable="web")
    maps = (tmp_path / "height.tif").read_bytes()
    assert save_annotations(tmp_path, NOTES) == []
    assert all("Pecked spiral" in page and "Ridge" in page for page in pages_of(tmp_path))
    assert (tmp_path / "height.tif").read_bytes() == maps
    assert len(ps.load(tmp_path).sources.thumbnails()) == 12
    result.save(tmp_path, overwrite=True, relightable="web")
    assert all("Pecked spiral" in page for page in pages_of(tmp_path))


def test_a_damaged_page_does_not_cost_the_notes(result, tmp_path):
    result.save(tmp_path, relightable="web")
    (tmp_path / "relightable.html").write_text("cut short")
    assert "relightable.html does not show them" in save_annotations(tmp_path, NOTES)[0]
    assert (ps.load(tmp_path).annotations, pages_of(tmp_path)[1]) == (NOTES, "cut short")


def test_notes_that_are_saved_during_an_overwrite_are_kept(result, tmp_path):
    result.save(tmp_path)
    meanwhile = once(lambda: save_annotations(tmp_path, NOTES))
    result.save(tmp_path, overwrite=True, relightable="web", progress=meanwhile)
    assert ps.load(tmp_path).annotations == NOTES
    assert all("Pecked spiral" in page for page in pages_of(tmp_path))


def test_a_loaded_result_does_not_undo_later_notes(result, tmp_path):
    replace(result, annotations=NOTES).save(tmp_path, describe={"site": "Luine"})
    loaded, later = ps.load(tmp_path), Annotations(notes="A ring, not a spiral", lines=[B])
    save_annotations(tmp_path, later)
    ps.load(tmp_path).save(tmp_path, overwrite=True, describe={"site": "Naquane"})
    loaded.save(tmp_path, overwrite=True)
    assert (ps.load(tmp_path).annotations, ps.load(tmp_path).description["site"]) == (
        later,
        "Naquane",
    )


@pytest.mark.parametrize(
    ("mine", "seen", "stored", "expected"),
    [
        ([A, B], [A], [A, C], [A, B, C]),
        ([B], [A, B], [A, B, C], [B, C]),
        ([A, B, C], [A, B], [B], [B, C]),
        ([B], [], [A], [B, A]),
        ([], [A], [A], []),
    ],
)
def test_both_sides_changes_are_merged(mine, seen, stored, expected):
    def annotations(lines):
        return Annotations(notes="\n".join(line.name for line in lines), lines=lines)

    assert merged(*map(annotations, (mine, seen, stored))) == annotations(expected)


def test_unknown_keys_outlive_an_overwrite_and_new_notes(result, tmp_path):
    replace(result, annotations=NOTES).save(tmp_path)
    path = tmp_path / "annotations.json"
    content = json.loads(path.read_text())
    content["project"] = content["lines"][0]["find"] = "F12"
    path.write_text(json.dumps(content))
    result.save(tmp_path, overwrite=True)
    save_annotations(tmp_path, replace(NOTES, lines=[A, B]))
    content = json.loads(path.read_text())
    assert content["project"] == content["lines"][0]["find"] == "F12"


@pytest.mark.parametrize("from_files", [False, True])
def test_another_capture_gets_neither_notes_nor_description(
    hill, solve, save_photos, tmp_path, from_files
):
    first, second, out = hill.photos, hill.photos[:, ::-1, ::-1], tmp_path / "out"
    if from_files:
        first, second = save_photos(first, "one"), save_photos(second, "two")
    replace(solve(first), annotations=NOTES).save(out, describe={"object": "Rock 1"})
    solve(first, width=20, exclude=["1.png" if from_files else "frame 1"]).save(out, overwrite=True)
    assert (ps.load(out).annotations, ps.load(out).description) == (NOTES, {"object": "Rock 1"})

    with pytest.warns(UserWarning, match=r"earlier-.*another capture"):
        solve(second).save(out, overwrite=True)
    assert (ps.load(out).annotations, ps.load(out).description) == (None, {})
    assert read_annotations(out / "earlier-annotations.json") == NOTES
    assert "Rock 1" in (out / "earlier-report.json").read_text()


def test_the_only_copy_of_a_mask_is_set_aside(hill, solve, result, tmp_path):
    out, masks = tmp_path / "out", [hill.height > 6, hill.height > 7]
    solve(hill.photos, mask=masks[0]).save(out)
    solve(hill.photos, mask=out / "mask.png").save(out, overwrite=True)
    assert not list(out.glob("earlier-*"))
    with pytest.warns(UserWarning, match="earlier-mask"):
        solve(hill.photos, mask=masks[1]).save(out, overwrite=True)
        result.save(out, overwrite=True)
    for name, mask in zip(("earlier-mask.png", "earlier-mask-2.png"), masks, strict=True):
        np.testing.assert_array_equal(imagecodecs.imread(out / name) > 0, mask)

    solve(hill.photos, mask=out / "earlier-mask.png").save(out, overwrite=True)
    result.save(out, overwrite=True)
    assert len(list(out.glob("*mask*"))) == 2


def test_overwrites_at_once_leave_one_whole_result(result, tmp_path):
    result.save(tmp_path)
    kinds = ["stl", "obj", "glb"]
    all_begun = threading.Barrier(len(kinds), timeout=60)

    def save(kind):
        result.save(tmp_path, overwrite=True, mesh_format=kind, progress=once(all_begun.wait))

    with ThreadPoolExecutor(len(kinds)) as threads:
        list(threads.map(save, kinds))
    listed = json.loads((tmp_path / "report.json").read_text())["files"]
    assert sorted(path.name for path in tmp_path.iterdir()) == listed


@pytest.mark.parametrize("exists", [False, True])
def test_a_result_that_appears_meanwhile_is_not_replaced_unasked(result, tmp_path, exists):
    out = tmp_path if exists else tmp_path / "new"
    with pytest.raises(ps.PhotometricStereoError, match="Choose another folder"):
        result.save(out, progress=once(lambda: result.save(out, mesh_format="stl")))
    assert [path.name for path in out.glob("mesh.*")] == ["mesh.stl"]
