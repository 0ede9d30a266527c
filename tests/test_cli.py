import json
import os
import subprocess
import sys

import imagecodecs
import numpy as np
import tifffile

from napari_photometric_stereo.core.grid import degrees_between


def run(*arguments, cwd=None):
    command = [sys.executable, "-c", "from napari_photometric_stereo.cli import main; main()"]
    headless = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    return subprocess.run(
        [*command, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, env=headless
    )


def test_check_prints_json(hill, save_photos):
    report = json.loads(
        run("check", save_photos(hill.photos), "--json", "--exclude", "2.png").stdout
    )
    assert report["format"] == 1
    assert [frame["name"] for frame in report["frames"]] == [f"{n}.png" for n in range(1, 13)]
    assert not report["frames"][1]["kept"]


def test_reconstruct_writes_the_maps(hill, save_photos, tmp_path):
    assert run("reconstruct", save_photos(hill.photos), "-o", tmp_path / "out").returncode == 0
    normals = imagecodecs.imread(tmp_path / "out/normals.png") / 65535 * 2 - 1
    height = tifffile.imread(tmp_path / "out/height.tif")
    assert degrees_between(normals, hill.normals).mean() < 0.5
    assert (height.dtype, height.shape) == (np.float32, hill.height.shape)


def test_exit_codes(tmp_path):
    empty = run("check", tmp_path)
    assert (empty.returncode, "Traceback" in empty.stderr) == (1, False)
    assert run("check", tmp_path, "--method", "alg3").returncode == 2
