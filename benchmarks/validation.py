"""Errors, and whether the bounds hold, on rendered sites whose truth is known.

    python -m benchmarks.validation FOLDER [--seeds 1 2 3] [--kinds coin bowl] [--render-only]

Sites that FOLDER lacks are rendered into it, which needs the extra `render`. The tables are
printed as Markdown.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from .sites.errors import BOUNDED, WRONG_DEG, WRONG_DEPTH_PERCENT, Score, score_site
from .sites.kinds import KINDS, render_site
from .sites.truth import truth_file

HEADINGS = {
    "normals_deg": "Normals °",
    "shape_deg": "Shape °",
    "lights_deg": "Lights °",
    "depth_percent": "Depth %",
    "bend_mm_per_m": "Bend mm/m",
    "length_percent": "Lengths %",
}


def error_table(scores: Sequence[Score]) -> str:
    """By kind: the mean of each error, with the mean of its bound in brackets."""

    def cell(group: Sequence[Score], name: str) -> str:
        errors = [s.errors[name] for s in group if name in s.errors]
        bounds = [s.bounds[name] for s in group if name in s.bounds]
        return _mean(errors) + (f" ({_mean(bounds)})" if bounds else "")

    rows = []
    for kind, group in _by_kind(scores).items():
        verdicts = ", ".join(f"{n} {v}" for v, n in Counter(s.verdict for s in group).most_common())
        wrong = sum(s.good_and_wrong for s in group)
        rows.append([kind, *(cell(group, name) for name in HEADINGS), verdicts, str(wrong)])
    return _markdown(["Kind", *HEADINGS.values(), "Verdicts", "Good and wrong"], rows)


def bound_table(scores: Sequence[Score]) -> str:
    """By kind: how often each bound held, and the median of bound over error."""

    def tightness(group: Sequence[Score], name: str) -> str:
        return f"× {np.median([s.bounds[name] / s.errors[name] for s in group]):.1f}"

    def held(group: Sequence[Score], name: str) -> str:
        if not (stated := [s for s in group if name in s.bounds]):
            return "none"
        count = sum(s.errors[name] <= s.bounds[name] for s in stated)
        return f"{count}/{len(stated)}, {tightness(stated, name)}"

    def pixels(group: Sequence[Score]) -> str:
        if not (stated := [s for s in group if s.pixels_within is not None]):
            return "none"
        share = np.mean([s.pixels_within for s in stated])
        return f"{100 * share:.0f} %, {tightness(stated, 'normals_deg')}"

    rows = [
        [kind, *(held(group, name) for name in BOUNDED), pixels(group)]
        for kind, group in _by_kind(scores).items()
    ]
    return _markdown(["Kind", "Lights", "Depth", "Bend", "Lengths", "Pixels' normals"], rows)


def _by_kind(scores: Sequence[Score]) -> dict[str, Sequence[Score]]:
    return {s.kind: [t for t in scores if t.kind == s.kind] for s in scores} | {"All": scores}


def _mean(values: Sequence[float]) -> str:
    return f"{np.mean(values):.1f}" if values else "none"


def _markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--render-only", action="store_true")
    options, scores = parser.parse_args(), []
    for kind in options.kinds:
        for seed in options.seeds:
            photos = options.folder / f"{kind}-{seed}"
            if not truth_file(photos).exists():
                try:
                    render_site(photos, kind, seed)
                except ImportError as error:
                    parser.error(f"rendering needs the extra `render` and LLVM: {error}")
            if not options.render_only:
                scores.append(score_site(photos))
                print(photos.name, scores[-1].verdict, *scores[-1].findings, file=sys.stderr)
    if scores:
        print("Mean error (mean bound).", end=" ")
        print(f"Wrong is a shape over {WRONG_DEG}° or a depth over {WRONG_DEPTH_PERCENT} % out.\n")
        print(error_table(scores))
        print("\nBounds that held, and the median of bound over error.\n")
        print(bound_table(scores))


if __name__ == "__main__":
    main()
