"""Real files, written slowly into a real folder, in a real viewer."""

import imagecodecs
import numpy as np
import pytest

from napari_photometric_stereo.pipeline.live.following import LiveCapture
from napari_photometric_stereo.plugin.layers.announcement import DETAIL, HEADLINE


@pytest.mark.usefixtures("window")
def test_the_verdict_follows_a_folder_from_empty_and_a_spoiled_shot_is_announced(
    user, hill, tmp_path, monkeypatch
):
    def encoded(photo):
        return imagecodecs.png_encode(np.uint16(65535 * photo.clip(0, 1)))

    def until(condition):
        user.qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)

    def judged():
        session = user.session
        return [x.name for x in session.report.frames] if session and session.report else []

    def use(live, settings, real=LiveCapture.use):
        used.append(settings)
        real(live, settings)

    used = []
    monkeypatch.setattr(LiveCapture, "use", use)
    folder, dock, overlays = tmp_path / "wall", user.dock, user.viewer.canvas.overlays
    folder.mkdir()
    user.answer_dialogs(folder)
    user.click(dock.open_page.follow)
    until(lambda: "waiting for the first photo" in dock.live_bar.status.text())
    assert dock.live_bar.isVisible() and len(user.viewer.layers) == 0

    (folder / "1.png").write_bytes(encoded(hill.photos[0]))
    until(lambda: judged() == ["1.png"])
    assert overlays[DETAIL].text.strip() == "Take more"
    for index in range(1, 10):
        (folder / f"{index + 1}.png").write_bytes(encoded(hill.photos[index]))
    until(lambda: overlays[HEADLINE].text.strip() == "CHECKING")
    until(lambda: len(judged()) == 10)
    assert user.caption.startswith("10.png") and user.layer("photos").data.shape == (10, 72, 96)

    misfire = encoded(np.random.default_rng(0).uniform(0, 0.002, hill.height.shape))
    with (folder / "11.png").open("wb", buffering=0) as file:
        file.write(misfire[: len(misfire) // 2])
        until(lambda: "waiting for 11.png" in dock.live_bar.status.text())
        assert len(judged()) == 10
        file.write(misfire[len(misfire) // 2 :])
    until(lambda: len(judged()) == 11)
    assert overlays[HEADLINE].text.strip() == "NO FLASH" and "11.png" in overlays[DETAIL].text
    assert user.caption.startswith("DROPPED: 11.png")
    red, green = np.moveaxis(user.viewer.screenshot(flash=False)[..., :2].astype(int), -1, 0)
    wide = (red > 2 * green + 50).mean(1) > 0.3
    assert wide[len(wide) // 2 :].mean() > 0.2

    assert len(used) == 1  # or every shot would be checked twice
    user.session.set_kept(1, False)
    (folder / "11.png").unlink()
    until(lambda: len(judged()) == 10 and user.session.check_is_current)
    assert not user.session.report.frames[1].kept and "NO FLASH" not in overlays[HEADLINE].text

    user.click(dock.live_bar.stop)
    assert not overlays[HEADLINE].visible and not dock.live_bar.isVisible()
    user.next("Reconstruct")
    assert user.layer("surface").visible
