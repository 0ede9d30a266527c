import numpy as np
from PIL import Image

from napari_photometric_stereo.core.progress import silent
from napari_photometric_stereo.pipeline.live.checker import LiveChecker
from napari_photometric_stereo.pipeline.settings import Settings


def test_a_fault_of_every_shot_is_announced_once(hill, tmp_path):
    checker, settings = LiveChecker(tmp_path), Settings()
    band = 1 - 0.95 / (1 + np.exp(60 - np.arange(72)))[:, None]
    updates = []
    for index in range(-1, 4):
        if index >= 0:
            photo = np.uint16(65535 * band * hill.photos[3 * index])
            Image.fromarray(photo).save(tmp_path / f"{index}.png")
        ready = {path: (path.stat().st_size, 0) for path in tmp_path.iterdir()}
        updates.append(checker.accept(checker.check(ready, (), (), settings, silent)))
    assert [update.alarm for update in updates] == ["", "", "DARK BAND", "", ""]
    assert "too fast for the flash" in updates[2].alarm_detail
