"""Spoil two photos of a capture, then compare no selection, the published variants and `auto`."""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

import imagecodecs
import numpy as np
from scipy.io import loadmat

import napari_photometric_stereo as ps
from benchmarks.selection_faults import FAULTS, cover, spoil
from napari_photometric_stereo.core.grid import INSIDE_OUT, degrees_between
from napari_photometric_stereo.core.scenes import rock_carving
from napari_photometric_stereo.core.selection.motion import Motion, moved_back
from napari_photometric_stereo.pipeline.api import as_capture
from napari_photometric_stereo.pipeline.checking.preparation import prepare
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings

METHODS = ("none", "alg1", "alg1-fast", "alg2", "alg2-fast", "auto")
ESTIMATORS = ("auto", "hayakawa")
PHOTOS = 16
CLEAN_DRAWS = 3
THINGS, SHARES, TURNS = ("chart", "card", "hand"), (0.04, 0.08, 0.15), (0.5, 1.5, 4.0)


def carving():
    scene = rock_carving(spoil=False, width=300)
    return "carving", scene.photos.mean(-1), np.ones(scene.height.shape, bool), scene.normals


def diligent(folder):
    """A DiLiGenT object, with its lights made equal in power."""
    powers = np.loadtxt(folder / "light_intensities.txt")
    files = sorted(folder.glob("[0-9]*.png"))
    photos = [(imagecodecs.imread(f) / p).mean(-1) for f, p in zip(files, powers, strict=True)]
    mask = np.atleast_3d(imagecodecs.imread(folder / "mask.png"))[..., 0] > 0
    return folder.name, np.array(photos), mask, loadmat(folder / "Normal_gt.mat")["Normal_gt"]


def sound_set(photos, mask, rng):
    stack = photos[np.sort(rng.choice(len(photos), PHOTOS, replace=False))]
    return np.clip(stack * 0.75 / np.quantile(stack[:, mask], 0.995), 0, 1)


def draws(photos, mask, rng):
    """Sets of photos with the faults of each: every fault twice, and then some sound sets."""
    pairs = [*zip(FAULTS, np.roll(FAULTS, 2).tolist(), strict=True), *[()] * CLEAN_DRAWS]
    for pair in pairs:
        stack = sound_set(photos, mask, rng)
        faults = dict(zip(rng.permutation(PHOTOS).tolist(), pair, strict=False))
        for index, fault in faults.items():
            stack[index] = spoil(stack[index], fault, rng, rng.random(), mask)
        yield stack, faults


def normal_error(stack, mask, truth, **settings):
    """Mean degrees, whichever way is out; NaN if there is no answer."""
    try:
        normals = ps.reconstruct(stack, mask=mask, tone="linear", **settings).normals[mask]
    except ps.PhotometricStereoError:
        return np.nan
    return min(degrees_between(normals * way, truth[mask]).mean() for way in (1, INSIDE_OUT))


def judged(stack, mask, method="auto"):
    """What a method makes of each photo, without going on to the lights."""
    settings = Settings(mask=mask, tone="linear", method=method)
    return prepare(read_working_copy(as_capture(stack), settings), settings).selection.judgements


def accidents(photos, mask, rng):
    """For each kind of thing on the subject and each size of turn, whether it was dealt with."""
    rows, cols = np.nonzero(mask)
    for thing, share, turn in zip(THINGS * 3, np.repeat(SHARES, 3), np.tile(TURNS, 3), strict=True):
        stack = sound_set(photos, mask, rng)
        covered, turned = rng.permutation(PHOTOS)[:2]
        motion = Motion(*rng.normal(0, 2, 2), turn * rng.choice([-1, 1]), rng.uniform(0.97, 1.03))
        stack[covered] = cover(stack[covered], thing, rng, share, mask)
        stack[turned] = moved_back(stack[turned], motion.inverse())
        frames = judged(stack, mask)
        places = [m.carry(rows, cols, mask.shape) for m in (frames[turned].motion, motion)]
        left = np.hypot(*np.subtract(*places)).mean()
        yield f"A {thing} is named", frames[covered].faults[:1] == ("obstructed",)
        yield "A turn and zoom is undone to 0.5 px", frames[turned].kept and left < 0.5


def tally(stack, mask, faults, method):
    frames = judged(stack, mask, method)
    flagged = {index: frame.faults[0] for index, frame in enumerate(frames) if frame.faults}
    return Counter(
        spoiled=len(faults),
        flagged=len(flagged),
        found=len(flagged.keys() & faults.keys()),
        named=len(flagged.items() & faults.items()),
        sound=not faults,
        untouched=not faults and not flagged,
    )


def print_table(header, rows):
    print("", "| " + " | ".join(header) + " |", "|---" * len(header) + "|", sep="\n")
    for row in rows:
        print("| " + " | ".join(row) + " |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("diligent", nargs="*", type=Path, help="folders of DiLiGenT objects")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--estimator", choices=ESTIMATORS, action="append", help="default: both")
    arguments = parser.parse_args()
    estimators, handled = arguments.estimator or ESTIMATORS, defaultdict(list)
    rng = np.random.default_rng(arguments.seed)
    errors, counts, failures, names = defaultdict(list), defaultdict(Counter), Counter(), []
    for name, photos, mask, truth in (carving(), *map(diligent, arguments.diligent)):
        names.append(name)
        flat = degrees_between(truth[mask], np.array([0, 0, 1.0])).mean()
        for stack, faults in draws(photos, mask, rng):
            for method in METHODS:
                counts[method] += tally(stack, mask, faults, method)
                for estimator in estimators if faults else ():
                    error = normal_error(stack, mask, truth, method=method, estimator=estimator)
                    failures[estimator, method] += np.isnan(error)
                    errors[estimator, method, name].append(flat if np.isnan(error) else error)
        for kind, done in accidents(photos, mask, np.random.default_rng(arguments.seed)):
            handled[kind, name].append(done)

    for estimator in estimators:
        rows = []
        for method in METHODS:
            means = [np.mean(errors[estimator, method, name]) for name in names]
            degrees = [f"{mean:.1f}" for mean in (*means, np.mean(means))]
            rows.append([f"`{method}`", *degrees, str(failures[estimator, method])])
        print_table([f"With `--estimator {estimator}`", *names, "Mean", "No answer"], rows)
    shares = ("found", "spoiled"), ("found", "flagged"), ("named", "found"), ("untouched", "sound")
    print_table(
        ["Method", "Spoiled found", "Flagged that are spoiled", "Cause named", "Sound sets left"],
        [
            [f"`{method}`", *(f"{counts[method][a]} of {counts[method][b]}" for a, b in shares)]
            for method in METHODS[1:]
        ],
    )
    rows = [
        [kind, *(f"{sum(handled[kind, name])} of {len(handled[kind, name])}" for name in names)]
        for kind in sorted({kind for kind, _ in handled})
    ]
    print_table(["With `auto`", *names], rows)


if __name__ == "__main__":
    main()
