"""Whole runs of the command on full-size photos."""

import json
import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from napari_photometric_stereo.core.grid import directions_from_angles, normals_from_height
from napari_photometric_stereo.core.model.tone import to_srgb

from .speed_measuring import COMMAND, Row, command_cost, timed

_GOLDEN_ANGLE = 137.5


def check(folder):
    run = partial(command_cost, "check", folder)
    return _against_decoding(f"`check` (`{folder.name}`)", folder, run, 2, 1)


def reconstruct(folder):
    run = partial(_reconstruct, folder)
    return _against_decoding("`reconstruct`, files written", folder, run, 4.5, 2)


def whole_frame(folder):
    run = partial(_reconstruct, folder, "--mask", "none")
    return _against_decoding("The same with `--mask none`", folder, run, 5, 2.5)


def relightable(folder):
    run = partial(_reconstruct, folder, "--mask", "none", "--relightable", "rti")
    return _against_decoding("The same with `--relightable rti` too", folder, run, 7, 2.5)


def small_capture(folder, baseline):
    """Turn about with the same command from another checkout."""
    turns = [
        [_reconstruct(folder, source=source)[0] for source in (baseline / "src", None)]
        for _ in range(5)
    ]
    before, seconds = np.median(turns, axis=0)
    work, result = f"`reconstruct` (`{folder.name}`)", f"{seconds / before:.2f} times"
    return Row(work, seconds, "the baseline", before, result, "no slower", seconds <= before)


def live_update():
    """From the end of writing the 30th photo to its line from `watch --json`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, apart = Path(scratch, "wall"), Path(scratch, "apart")
        last = render_wall(folder, 30, (3872, 5808))[-1]
        apart.mkdir()
        content = last.rename(apart / last.name).read_bytes()
        command = [*COMMAND, "watch", folder, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as watch:

            def wait_for(photos):
                report = json.loads(watch.stdout.readline())
                assert len(report["frames"]) == photos and report["verdict"] != "unusable"

            turns = []
            try:
                for _ in range(5):
                    wait_for(29)
                    decode = _decode_seconds(apart)
                    last.write_bytes(content)
                    turns.append((decode, timed(lambda: wait_for(30), 1)[0]))
                    last.unlink()
            finally:
                watch.terminate()
    decode, seconds = np.median(turns, axis=0)
    work, reference = "`watch`: the 30th photo of 22 megapixels", "one Pillow decode of that photo"
    result = f"{seconds / decode:.1f} times"
    return Row(work, seconds, reference, decode, result, "6 times", seconds <= 6 * decode)


def hundred_photos():
    with tempfile.TemporaryDirectory() as scratch:
        hundred, ten = Path(scratch, "hundred"), Path(scratch, "ten")
        ten.mkdir()
        for path in render_wall(hundred, 100)[:10]:
            os.link(path, ten / path.name)
        (few, few_memory), (seconds, memory) = _reconstruct(ten), _reconstruct(hundred)
    return Row(
        "`reconstruct`, 100 rendered photos of 24 megapixels",
        seconds,
        f"10 of them ({few_memory:.2f} GiB)",
        few,
        f"{seconds / few:.1f} times; {memory:.2f} GiB",
        "11 times; 3 GiB",
        seconds <= 11 * few and memory <= 3,
    )


def render_wall(folder, count, shape=(4000, 6000)):
    """Write JPEGs of a rough wall that fills the frame, and return their paths.

    The wall repeats itself sixteen times, so that it is quick to render. Any first few of the
    lights are spread all around.
    """
    rng = np.random.default_rng(0)

    def texture(grain):
        noise = rng.standard_normal((shape[0] // 4, shape[1] // 4))
        noise = ndimage.gaussian_filter(noise, grain, mode="wrap")
        return noise / noise.std()

    height = 14 * texture(60) + 2.5 * texture(14) + 0.25 * texture(2.5)
    normals = normals_from_height(np.pad(height, 1, "wrap"))[1:-1, 1:-1].astype(np.float32)
    albedo = (np.exp(0.12 * texture(25))[..., None] * [0.55, 0.45, 0.35]).astype(np.float32)
    lights = directions_from_angles(
        _GOLDEN_ANGLE * np.arange(count), np.resize([35, 65, 50], count)
    )
    folder.mkdir()
    paths = [folder / f"{number:03}.jpg" for number in range(count)]
    for path, light in zip(paths, lights.astype(np.float32), strict=True):
        shading = normals @ light + 0.004 * rng.standard_normal(height.shape, np.float32)
        photo = np.rint(255 * to_srgb(albedo * shading[..., None])).astype(np.uint8)
        Image.fromarray(np.tile(photo, (4, 4, 1))).save(path, quality=92)
    return paths


def _reconstruct(folder, *flags, source=None):
    with tempfile.TemporaryDirectory() as scratch:
        return command_cost(
            "reconstruct", folder, "-o", Path(scratch, "result"), *flags, source=source
        )


def _against_decoding(work, folder, run, max_times, max_memory):
    """Turn about, so that both sides meet the same state of the machine."""
    turns = [(_decode_seconds(folder), *run()) for _ in range(3)]
    decode, seconds, memory = np.median(turns, axis=0)
    result = f"{seconds / decode:.2f} times; {memory:.2f} GiB"
    target = f"{max_times} times; {max_memory} GiB"
    met = seconds <= max_times * decode and memory <= max_memory
    return Row(work, seconds, "one Pillow decode", decode, result, target, met)


def _decode_seconds(folder):
    def decode():
        for path in folder.iterdir():
            if path.suffix.lower() in (".jpg", ".jpeg"):
                with Image.open(path) as image:
                    np.asarray(image)

    return timed(decode, 1)[0]
