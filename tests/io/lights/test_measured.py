import json

import numpy as np
import pytest

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.io.lights.measured import read_lights

NAMES = ["a1.jpg", "a2.jpg", "a3.jpg", "a10.jpg"]
LIGHTS = np.array([[0.6, 0, 0.8], [0, 0.6, 0.8], [-0.8, 0, 0.6], [0, -0.28, 0.96]])


def lp(names, lights=LIGHTS):
    return "".join(f"{name} {x} {y} {z}\n" for name, (x, y, z) in zip(names, lights, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, names=NAMES, file="set.lp"):
        (tmp_path / file).write_text(text, "utf-8")
        return read_lights(tmp_path / file, names)

    return read


@pytest.mark.parametrize(
    "spelling",
    [
        "{}.jpg",
        "{}.JPG",
        "{}.CR2",
        "{}",
        r"C:\Users\Ann Lee\tomb 3\jpeg-exports\{}.jpg",
        "/Volumes/Dig 2/{}.jpg",
        '"../set/{}.jpg"',
    ],
)
def test_rows_go_to_photos_by_name_before_order(read, spelling):
    rows = [spelling.format(name[:-4]) for name in NAMES]
    lights = read("4\n" + lp(rows[::-1], LIGHTS[::-1]))
    np.testing.assert_allclose(lights.directions, LIGHTS)
    assert (lights.source, lights.notes, lights.intensities) == ("set.lp", (), None)


def test_names_match_across_spaces_padding_and_composed_accents(read):
    photos = ["cafe\u0301 (1).tif", "wall 2.tif", "3.tif", "rock.10.tga"]
    rows = ["Café (1).jpg", "wall_2.jpg", "00000003", "rock.10"]
    np.testing.assert_allclose(read(lp(rows[::-1], LIGHTS[::-1]), photos).directions, LIGHTS)


def test_renamed_photos_are_matched_by_their_numbers(read):
    lights = read(lp(["x1.jpg", "x10.jpg", "x2.jpg", "x3.jpg"], LIGHTS[[0, 3, 1, 2]]))
    np.testing.assert_allclose(lights.directions, LIGHTS)
    assert "by number: x1.jpg to a1.jpg" in lights.notes[0]


@pytest.mark.parametrize("rows", [["", "", "", ""], ["n.jpg", "e.jpg", "s.jpg", "w.jpg"]])
def test_rows_that_name_no_photo_are_taken_in_order_with_a_note(read, rows):
    lights = read(lp(rows))
    np.testing.assert_allclose(lights.directions, LIGHTS)
    assert "in order" in lights.notes[0]


def test_a_counting_column_is_not_matched_off_by_one(read):
    lights = read(lp("1234"), ["0.png", "1.png", "2.png", "3.png"])
    np.testing.assert_allclose(lights.directions, LIGHTS)


def test_a_missing_photo_and_an_unlisted_one_shift_nothing(read):
    lights = read(lp(NAMES), ["a1.jpg", "a3.jpg", "a7.jpg", "a10.jpg"])
    np.testing.assert_allclose(lights.directions, [LIGHTS[0], LIGHTS[2], [np.nan] * 3, LIGHTS[3]])
    assert "no light for a7.jpg" in lights.notes[0]
    assert "a2.jpg, for which there is no photo" in lights.notes[1]


@pytest.mark.parametrize("blank", ["NaN NaN NaN", "0 0 0", "-nan(ind) 0 1", "1e999 0 1"])
def test_a_row_without_a_direction_gives_nan_and_a_note(read, blank):
    lights = read(lp(NAMES[:3], LIGHTS[:3]) + f"a10.jpg {blank}")
    np.testing.assert_allclose(lights.directions, [*LIGHTS[:3], [np.nan] * 3])
    assert "a10.jpg" in lights.notes[0]


def test_vectors_of_any_length_become_directions(read):
    lights = read(lp(NAMES, LIGHTS * [[300], [450], [0.5], [1]]))
    np.testing.assert_allclose(lights.directions, LIGHTS)
    assert "0.5 to 450 long" in lights.notes[0]


def test_a_light_behind_the_surface_is_kept_and_noted(read):
    lights = read(lp(NAMES, LIGHTS * [[1], [-1], [1], [1]]))
    np.testing.assert_allclose(lights.directions[1], -LIGHTS[1])
    assert "z < 0) in a2.jpg" in lights.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lp([""] * 3, LIGHTS[:3]) * 2, "lists 6 lights for 4 photos"),
        (lp("pq", LIGHTS[:2]), "names none of them"),
        (lp(["a1.jpg", "p", "q", "r"]), "names only 1 of the 4"),
        (lp(NAMES) + "a2.jpg 0 0 1", "a2.jpg two different lights"),
        (lp(NAMES, 0 * LIGHTS), "no direction for any photo"),
    ],
)
def test_a_file_for_other_photos_is_refused_with_the_way_out(read, text, cause):
    with pytest.raises(PhotometricStereoError, match=rf"set\.lp .*{cause}.*--lights estimate"):
        read(text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PhotometricStereoError, match=r"gone\.lp cannot be read"):
        read_lights(tmp_path / "gone.lp", NAMES)


STRENGTHS = np.arange(1.0, 13).reshape(4, 3)


@pytest.mark.parametrize(
    ("saved", "expected"),
    [
        (STRENGTHS, STRENGTHS),
        (STRENGTHS.T, STRENGTHS),
        (STRENGTHS[:, :1], STRENGTHS[:, [0, 0, 0]]),
        (STRENGTHS[:, :1].T, STRENGTHS[:, [0, 0, 0]]),
    ],
)
def test_diligent_rows_follow_filenames(read, tmp_path, saved, expected):
    np.savetxt(tmp_path / "light_intensities.txt", saved)
    (tmp_path / "filenames.txt").write_text("\n".join(NAMES[::-1]))
    lights = read(lp([""] * 4), [*NAMES, "extra.jpg"], "light_directions.txt")
    np.testing.assert_allclose(lights.directions[:4], LIGHTS[::-1])
    np.testing.assert_allclose(lights.intensities, [*expected[::-1], expected.mean(0)])
    assert lights.source == "light_directions.txt and light_intensities.txt"


def test_intensities_beside_named_rows_follow_the_photos(read, tmp_path):
    np.savetxt(tmp_path / "light_intensities.txt", STRENGTHS)
    lights = read(lp(sorted(NAMES), LIGHTS[[0, 3, 1, 2]]))
    np.testing.assert_allclose(lights.intensities, STRENGTHS)


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("light_intensities.txt", "1 1 1\n" * 5, "for each of the 4 lights"),
        ("light_intensities.txt", "1 1 1\n1 0 1\n" * 2, "positive numbers on line 2"),
        ("filenames.txt", "a1.jpg\n", "1 photos for 4 light"),
    ],
)
def test_a_wrong_companion_file_is_named(read, tmp_path, file, text, cause):
    (tmp_path / file).write_text(text)
    with pytest.raises(PhotometricStereoError, match=f"{file} .*{cause}"):
        read(lp([""] * 4), file="light_directions.txt")


def test_lights_of_an_earlier_result_are_called_estimates(read, tmp_path):
    report = {"program": "napari-photometric-stereo", "files": ["lights.lp"]}
    (tmp_path / "report.json").write_text(json.dumps(report))
    assert "may be estimates" in read(lp(NAMES), file="lights.lp").notes[0]


@pytest.mark.parametrize(("count", "rows"), [(3, [0, 1, 2, -1]), (5, [0, 1, 2, 3])])
def test_a_row_too_many_or_too_few_is_left_to_the_photos(tmp_path, count, rows):
    (path := tmp_path / "lights.txt").write_text("".join(f"{n} 0 4\n" for n in range(count)))
    lights = read_lights(path, ["a.jpg", "b.jpg", "c.jpg", "d.jpg"])
    assert f"lists {count} lights for 4 photos" in str(lights.unpaired)
    assert (lights.rows.tolist(), len(lights.every_row.directions)) == (rows, count)
    np.testing.assert_array_equal(lights.directions[:3], lights.every_row.directions[:3])
