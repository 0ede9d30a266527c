"""Real files, written into a real folder while another thread follows it."""

import io
import queue
import shutil
import threading
import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import tifffile
import watchfiles
from PIL import Image

from napari_photometric_stereo.core.errors import Cancelled, PhotometricStereoError
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.paper.forward import forward_model
from napari_photometric_stereo.io.lights.lp_export import write_lp
from napari_photometric_stereo.io.photos.sequences import PicturePhotos
from napari_photometric_stereo.pipeline.api import check
from napari_photometric_stereo.pipeline.checking import lighting
from napari_photometric_stereo.pipeline.live import checker as live_check
from napari_photometric_stereo.pipeline.live import following as live
from napari_photometric_stereo.pipeline.live.following import LiveCapture
from napari_photometric_stereo.pipeline.reading import working_copy
from napari_photometric_stereo.pipeline.settings import Settings

PATIENCE = 120
UNCALIBRATED = Settings(tone="srgb", estimator="hayakawa")  # quick, where lights do not matter


def encoded(photo, suffix):
    stream, pixels = io.BytesIO(), np.uint8(np.rint(255 * to_srgb(photo)))
    if suffix == ".tif":
        tifffile.imwrite(stream, pixels)
    else:
        Image.fromarray(pixels).save(stream, Image.registered_extensions()[suffix], quality=98)
    return stream.getvalue()


class Site:
    """A camera that fills a folder, and the updates that follow."""

    def __init__(self, folder, scene):
        self.folder, self.scene, self.updates = folder, scene, queue.Queue()
        self.live = self.thread = None

    def follow(self, **settings):
        self.live = LiveCapture(self.folder, replace(UNCALIBRATED, **settings))
        self.thread = threading.Thread(target=self._run)
        self.thread.start()
        return self.next()

    def _run(self):
        try:
            for update in self.live.updates():
                self.updates.put(update)
        except Exception as error:
            self.updates.put(error)

    def next(self):
        update = self.updates.get(timeout=PATIENCE)
        if isinstance(update, Exception):
            raise update
        return update

    def shoot(self, *numbers, suffix=".jpg", power=1.0):
        contents = [encoded(power * self.scene.photos[number], suffix) for number in numbers]
        for number, content in zip(numbers, contents, strict=True):
            (self.folder / f"{number}{suffix}").write_bytes(content)

    def measure_lights(self, suffix=".jpg"):
        lights = {f"{n}{suffix}": light for n, light in enumerate(self.scene.directions)}
        write_lp(self.folder / "dome.lp", lights)

    def pause(self):
        """Long enough for the follower to take the folder as it is."""
        time.sleep(2 * live._QUIET_SECONDS)


@pytest.fixture
def site(tmp_path, hill, monkeypatch):
    monkeypatch.setattr(live, "_QUIET_SECONDS", 0.25)
    (tmp_path / "wall").mkdir()
    site = Site(tmp_path / "wall", hill)
    yield site
    if site.live:
        site.live.stop()
        site.thread.join(PATIENCE)
        assert not site.thread.is_alive()


@pytest.fixture
def decoded(monkeypatch):
    """How often each photo has been decoded."""
    counts, read = Counter(), PicturePhotos.read

    def counted(photos, index):
        pixels = read(photos, index)
        counts[photos.names[index]] += 1
        return pixels

    monkeypatch.setattr(PicturePhotos, "read", counted)
    return counts


@pytest.fixture
def warm(monkeypatch):
    """For each count of photos, whether its last calibration began from an earlier one."""
    starts, calibrate = {}, lighting.calibrate_subject

    def noted(overview, given, progress, earlier):
        starts[len(overview.photos.stored)] = earlier is not None
        return calibrate(overview, given, progress, earlier)

    monkeypatch.setattr(lighting, "calibrate_subject", noted)
    return starts


def names(update):
    return [frame.name for frame in update.report.frames]


def codes(update):
    return [finding.code for finding in update.report.findings]


def test_a_folder_fills_from_empty_to_the_answer_of_a_plain_check(site, decoded, warm):
    near = forward_model(site.scene.height, site.scene.albedo, site.scene.directions, distance=3)
    site.scene = replace(site.scene, photos=0.7 * near)  # they show which way is out
    update = site.follow(estimator="auto", focal=2000)
    assert (update.report.verdict, codes(update), names(update)) == (
        "unusable", ["too-few-photos"], [],
    )  # fmt: skip
    (site.folder / "0.jpg").touch()
    site.pause()
    site.shoot(0)
    update = site.next()
    assert (update.arrived, codes(update)[0], names(update)) == (
        ("0.jpg",), "too-few-photos", ["0.jpg"],
    )  # fmt: skip
    site.shoot(*range(1, 11))
    assert len(site.next().arrived) == 10
    site.shoot(11)
    update = site.next()
    assert (update.arrived, update.alarm) == (("11.jpg",), "")
    assert decoded == dict.fromkeys(names(update), 1)
    assert (warm[11], warm[12]) == (False, True)
    plain = check(site.folder, tone="srgb", focal=2000)
    assert update.report.verdict == plain.verdict != "unusable"
    bend = plain.uncertainty.bend_mm_per_m
    assert update.report.uncertainty.bend_mm_per_m == pytest.approx(bend, rel=0.15)
    lights = [[frame.light for frame in report.frames] for report in (update.report, plain)]
    np.testing.assert_allclose(*lights, atol=0.04)


def test_a_set_that_has_grown_by_half_is_checked_afresh(site, monkeypatch):
    assess, afresh = live_check.assess, []

    def noted(working, settings, progress, *, previous, growing):
        afresh.append(previous is None)
        return assess(working, settings, progress, growing=growing)

    monkeypatch.setattr(live_check, "assess", noted)
    site.shoot(0, 3)
    site.follow()
    for number in (6, 9, 1):
        site.shoot(number)
        site.next()
    assert afresh == [True, False, True, False]


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_a_half_written_file_is_waited_for_and_holds_up_no_other(site, suffix):
    site.measure_lights(suffix)
    site.shoot(0, 3, 6, 9, suffix=suffix)
    site.follow()
    content = encoded(site.scene.photos[1], suffix)
    with (site.folder / f"1{suffix}").open("wb", buffering=0) as file:
        file.write(content[:10])
        site.pause()
        file.write(content[10 : len(content) // 2])
        site.shoot(2, suffix=suffix)
        update = site.next()
        assert (update.arrived, update.waiting) == ((f"2{suffix}",), (f"1{suffix}",))
        file.write(content[len(content) // 2 :])
    update = site.next()
    assert (update.arrived, update.waiting, update.alarm) == ((f"1{suffix}",), (), "")
    assert all(frame.kept for frame in update.report.frames)


def test_a_file_that_stays_cut_short_is_announced(site, monkeypatch):
    monkeypatch.setattr(live, "_DAMAGED_SECONDS", 0.5)
    site.shoot(0, 1)
    site.follow()
    (site.folder / "2.jpg").write_bytes(encoded(site.scene.photos[2], ".jpg")[:900])
    update = site.next()
    assert (update.alarm, update.damaged, update.arrived) == ("DAMAGED", ("2.jpg",), ())
    assert any("2.jpg" in note for note in update.report.notes)


def test_a_burst_is_checked_once(site, monkeypatch):
    monkeypatch.setattr(live, "_QUIET_SECONDS", 1.5)
    site.measure_lights()
    site.follow()
    for number in range(8):
        site.shoot(number)
        time.sleep(0.1)
    assert len(site.next().arrived) == 8


@pytest.mark.parametrize("order", [(".jpg", ".tif"), (".tif", ".jpg")])
def test_the_second_file_of_a_pair_is_no_new_shot(site, decoded, order):
    site.measure_lights(".tif")
    for suffix in order:
        site.shoot(0, 3, 6, suffix=suffix)
    site.follow()
    for suffix in order:
        site.shoot(9, suffix=suffix)
        site.pause()
    assert site.next().arrived == ("9.tif",)
    site.shoot(1, suffix=".tif")
    assert site.next().arrived == ("1.tif",)
    assert decoded == {f"{number}.tif": 1 for number in (0, 1, 3, 6, 9)}


def test_a_spoiled_shot_is_announced_once_and_leaves_when_deleted(site):
    site.measure_lights()
    site.shoot(*range(9))
    site.follow(exclude=["0.jpg"])
    site.shoot(9, power=0.003)
    update = site.next()
    assert (update.alarm, [frame.name for frame in update.spoiled]) == ("NO FLASH", ["9.jpg"])
    assert update.alarm_detail.startswith("9.jpg: ")
    site.shoot(10)
    assert site.next().alarm == ""
    for name in ("0.jpg", "9.jpg"):
        (site.folder / name).unlink()
    update = site.next()
    assert update.left == ("0.jpg", "9.jpg")
    assert len(names(update)) == 9 and all(frame.kept for frame in update.report.frames)


def test_a_photo_that_is_taken_again_under_its_name_is_read_again(site):
    site.measure_lights()
    site.shoot(*range(8))
    site.follow()
    site.shoot(4, power=0.003)
    assert [frame.name for frame in site.next().spoiled] == ["4.jpg"]
    site.shoot(4)
    assert all(frame.kept for frame in site.next().report.frames)
    site.shoot(4, power=0.003)
    assert site.next().alarm == "NO FLASH"


def test_new_settings_are_checked_with_no_decoding(site, decoded):
    site.measure_lights()
    site.shoot(*range(6))
    site.follow()
    site.live.use(replace(UNCALIBRATED, exclude=["2.jpg", "gone.jpg"]))
    update = site.next()
    assert [frame.name for frame in update.report.frames if not frame.kept] == ["2.jpg"]
    assert (update.arrived, update.alarm, set(decoded.values())) == ((), "", {1})


def test_other_files_cause_no_update(site):
    site.shoot(0)
    site.follow()
    (site.folder / "log.txt").write_text("a line")
    (site.folder / "1.jpg.part").write_bytes(encoded(site.scene.photos[1], ".jpg"))
    site.pause()
    (site.folder / "1.jpg.part").rename(site.folder / "1.jpg")
    assert site.next().arrived == ("1.jpg",)


def test_a_camera_may_make_its_own_subfolders(site):
    site.follow()
    site.folder /= "DCIM/100CANON"
    site.folder.mkdir(parents=True)
    site.shoot(0, 1, 2)
    assert site.next().arrived == ("0.jpg", "1.jpg", "2.jpg")


@pytest.mark.parametrize("share", ["silent", "refusing"])
def test_a_share_that_reports_nothing_is_followed_and_may_drop_out(
    site, monkeypatch, tmp_path, decoded, share
):
    watch = watchfiles.watch

    def no_events(folder, **options):
        if share == "refusing":
            raise OSError("Operation not supported")
        return (set() for _ in watch(folder, **options))

    monkeypatch.setattr(watchfiles, "watch", no_events)
    site.follow()
    site.shoot(0, 1)
    assert site.next().arrived == ("0.jpg", "1.jpg")
    shutil.move(site.folder, tmp_path / "away")
    update = site.next()
    assert (codes(update), update.left) == (["cannot-check"], ())
    shutil.move(tmp_path / "away", site.folder)
    update = site.next()
    assert (names(update), update.arrived, set(decoded.values())) == (["0.jpg", "1.jpg"], (), {1})


@pytest.mark.parametrize(("step", "pixels"), [(1, 8000), (2, 2000)])
def test_a_set_that_outgrows_its_working_size_is_not_decoded_again(
    site, decoded, monkeypatch, step, pixels
):
    monkeypatch.setattr(working_copy, "MAX_WORKING_PIXELS", pixels)
    monkeypatch.setattr(working_copy, "MAX_WORKING_SAMPLES", 6 * pixels)
    site.scene = replace(site.scene, photos=site.scene.photos[..., None] * [1, 0.6, 0.3])
    site.measure_lights()
    site.shoot(0, 3)
    site.follow()
    site.shoot(6, 9, 1)
    assert site.next().assessment.working.step == step
    site.shoot(4, 7, 10)
    update = site.next()
    assert set(decoded.values()) == {1}
    grown = update.assessment.working
    fresh = working_copy.read_working_copy(update.capture, Settings())
    assert grown.step == fresh.step == 2 * step
    np.testing.assert_allclose(grown.stack.stored, fresh.stack.stored, atol=1e-6)
    np.testing.assert_allclose(grown.tints, fresh.tints, atol=1)
    np.testing.assert_array_equal(grown.patches.stack, fresh.patches.stack)


def test_following_goes_on_after_a_cancel(site):
    def cancel(stage, done):
        raise Cancelled

    site.measure_lights()
    site.shoot(*range(5))
    following = LiveCapture(site.folder, UNCALIBRATED)
    with pytest.raises(Cancelled):
        next(following.updates(cancel))
    assert len(names(next(following.updates()))) == 5


def test_only_a_folder_can_be_followed(tmp_path):
    with pytest.raises(PhotometricStereoError, match="missing is not a folder"):
        LiveCapture(tmp_path / "missing")
