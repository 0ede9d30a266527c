"""The folders are put together here from the layout in docs/reference/formats.md."""

import json
from itertools import product

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.relighting.relightable import SKY, basis_terms
from napari_photometric_stereo.io.relightable import is_relightable, read_relightable

SHAPE = (21, 34)
U, V = SKY[:, 0], SKY[:, 1]
WEIGHTS = {"ptm": np.array([U**0, U, V, U * U, U * V, V * V]), "hsh": basis_terms("hsh", SKY).T}


def write_tiles(folder, name, picture, side=8, overlap=1, level=3):
    (folder / f"{name}.dzi").write_text(
        '<?xml version="1.0"?><Image xmlns="http://schemas.microsoft.com/deepzoom/2008" '
        f'Format="png" Overlap="{overlap}" TileSize="{side}"><Size Height="21" Width="34"/></Image>'
    )
    for number in range(level + 1):
        (tiles := folder / f"{name}_files" / str(number)).mkdir(parents=True)
    for top, left in product(range(0, SHAPE[0], side), range(0, SHAPE[1], side)):
        rows, cols = (slice(max(at - overlap, 0), at + side + overlap) for at in (top, left))
        Image.fromarray(picture[rows, cols]).save(tiles / f"{left // side}_{top // side}.png")


def write_folder(folder, kind="hsh", colours="rgb", count=27, tiles=None, **stated):
    """Random planes, each with a range of its own. Returns their values under `SKY`."""
    random = np.random.default_rng(count)
    planes = random.integers(0, 256, (*SHAPE, -(-count // 3) * 3), np.uint8)
    scale, bias = random.uniform(0.8, 1.3, count), random.uniform(0.3, 0.6, count)
    info = {"width": SHAPE[1], "height": SHAPE[0], "type": kind, "colorspace": colours}
    info |= {"nplanes": count, "materials": [{"scale": [*scale], "bias": [*bias]}], **stated}
    folder.mkdir(exist_ok=True)
    (folder / "info.json").write_text(json.dumps(info), "utf-8-sig")
    for index, picture in enumerate(np.split(planes, planes.shape[2] // 3, 2)):
        if tiles is None:
            Image.fromarray(picture).save(folder / f"plane_{index}.png")
        else:
            write_tiles(folder, f"plane_{index}", picture, **tiles)
    values = (planes[..., :count] / 255 - bias) * scale
    if colours == "lrgb":
        brightness = values[..., 3:] @ WEIGHTS[kind][: count - 3]
        return planes[..., :3, None] / 255 * brightness[:, :, None]
    return values.reshape(*SHAPE, -1, 3).mT @ WEIGHTS[kind][: count // 3]


@pytest.mark.parametrize(
    "layout",
    [
        {"kind": "ptm", "count": 18},
        {"kind": "ptm", "colours": "lrgb", "count": 9},
        {"count": 12},
        {"count": 27},
        {"colours": "lrgb", "count": 7},
        {"tiles": {}},
        {"tiles": {"side": 17, "overlap": 0, "level": 10}},
    ],
    ids=str,
)
def test_each_layout_gives_the_stored_values(tmp_path, layout):
    expected = write_folder(tmp_path, **layout)
    assert is_relightable(tmp_path) and is_relightable(tmp_path / "info.json")
    np.testing.assert_allclose(read_relightable(tmp_path).image.under(SKY), expected, atol=0.015)


def test_the_folder_gives_name_scale_and_tone(tmp_path):
    write_folder(tmp_path / "rock.2", pixelSizeInMM=0.25, colorprofile="RGB")
    result = ps.reconstruct(tmp_path / "rock.2")
    assert (result.report.name, result.maps.pixel_mm) == ("rock.2", 0.25)
    np.testing.assert_array_equal(
        result.normals, ps.reconstruct(tmp_path / "rock.2" / "info.json", tone="linear").normals
    )
    assert ps.reconstruct(tmp_path / "rock.2", width=68).maps.pixel_mm == 2
    result.save(tmp_path / "result")
    assert ps.load(tmp_path / "result").sources.path("relightable").parent.name == "rock.2"


def test_a_tone_that_is_only_assumed_is_said(tmp_path):
    write_folder(tmp_path)
    assert "--tone linear" in " ".join(ps.check(tmp_path).notes)
    assert not ps.check(tmp_path, tone="srgb").notes


def test_photos_with_an_export_among_them_stay_photos(tmp_path):
    write_folder(tmp_path)
    for name in ("normals.jpg", "means.jpg", "medians.jpg"):
        (tmp_path / name).touch()
    assert is_relightable(tmp_path)
    for number in range(12):
        (tmp_path / f"IMG_{number}.jpg").touch()
    assert not is_relightable(tmp_path)


@pytest.mark.parametrize(
    ("layout", "spoiled", "content", "message"),
    [
        ({"type": "rbf", "colorspace": "mrgb"}, "", None, "rbf in mrgb. Export it"),
        ({"nplanes": 21}, "", None, "21 planes"),
        ({"width": 35}, "", None, "needs 35 x 21 pixels .* has 34 x 21"),
        ({"width": 10**9}, "", None, "limit is"),
        ({"materials": [{"scale": [1], "bias": [0]}]}, "", None, "a scale and a bias"),
        ({}, "info.json", b'{"type": "hsh"', "damaged info.json"),
        ({}, "info.json", b'{"type": "hsh"}', "no 'colorspace'"),
        ({}, "plane_4.png", None, "lacks plane_4"),
        ({}, "plane_4.png", b"", "damaged plane_4.png"),
        ({"tiles": {}}, "plane_1.dzi", b"<Image", "damaged plane_1.dzi"),
        ({"tiles": {}}, "plane_1_files/3/2_1.png", None, "lacks the tile plane_1_files/3/2_1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_folder_is_named_with_its_cause(tmp_path, layout, spoiled, content, message):
    write_folder(folder := tmp_path / "rock", **layout)
    if content is not None:
        (folder / spoiled).write_bytes(content)
    elif spoiled:
        (folder / spoiled).unlink()
    with pytest.raises(ps.PhotometricStereoError, match=f"image rock .*{message}"):
        read_relightable(folder)


def test_a_linear_image_is_shown_as_srgb(tmp_path):
    write_folder(tmp_path, "ptm", count=18, colorprofile="RGB")
    coding = {"scale": [0] * 18, "bias": [0] * 18}
    coding["scale"][:3], coding["bias"][:3] = [1e-3] * 3, [-214] * 3  # a constant 0.214
    info = json.loads((tmp_path / "info.json").read_bytes()) | {"materials": [coding]}
    (tmp_path / "info.json").write_text(json.dumps(info))
    np.testing.assert_allclose(ps.reconstruct(tmp_path).sources.image.under(SKY), 0.5, atol=0.01)
