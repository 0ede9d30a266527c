import numpy as np
import pytest

from napari_photometric_stereo.core.scenes import rock_carving
from tests.pipeline.checking.preparing import prepared


@pytest.fixture(scope="module")
def sound():
    return rock_carving(spoil=False, width=200)


def in_daylight(sound, daylight, flash=0.6):
    """The last photo has no flash."""
    return np.r_[flash * sound.photos.mean(-1), 0 * daylight[None]] + daylight


def test_a_photo_whose_light_is_listed_is_not_subtracted(sound):
    photos = in_daylight(sound, 0.1 * sound.albedo.mean(-1))
    assert prepared(photos).ambient == 18
    found = prepared(photos, lights=np.r_[sound.directions, [[0.9, 0, 0.4]]])
    assert (found.ambient, found.undecided_ambient) == (None, 18)
    assert "the light file gives it a light" in found.notes[0]


def test_a_dim_photo_with_shading_of_its_own_is_not_subtracted(sound):
    across = np.linspace(0, 2, sound.albedo.shape[1])
    found = prepared(in_daylight(sound, 0.03 * across * sound.albedo.mean(-1)))
    assert (found.ambient, found.undecided_ambient) == (None, 18)


@pytest.mark.parametrize(
    ("name", "daylight", "ambient"),
    [("ambient.png", 0.7, 18), ("z_NoFlash_2.png", 0.1, 18), ("dark.png", 0.001, None)],
)
def test_a_name_is_a_hint_and_no_misfire(sound, save_photos, name, daylight, ambient):
    folder = save_photos(in_daylight(sound, daylight * sound.albedo.mean(-1), flash=0.15))
    (folder / "19.png").rename(folder / name)
    found = prepared(folder)
    judgement = found.selection.judgements[18]
    assert (found.ambient, judgement.kept, judgement.faults) == (ambient, False, ())
    assert "without the flash" in judgement.message


def test_a_name_alone_drops_no_lit_photo(sound, save_photos):
    folder = save_photos(sound.photos.mean(-1))
    (folder / "18.png").rename(folder / "dark.png")
    assert prepared(folder).selection.kept.all()


@pytest.mark.parametrize("lights", ["auto", "estimate"])
def test_a_real_grazing_photo_is_not_subtracted(real_captures, lights):
    found = prepared(real_captures / "grazing-photo", lights=lights)
    assert (found.ambient, found.undecided_ambient) == (None, None)
