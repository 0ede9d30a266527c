"""The selection step: the method's choice, with the user's own on top."""

from dataclasses import replace

import numpy as np

from ..core.lights.factorization import gram_matrix
from ..core.progress import Progress
from ..core.selection.prediction import predict
from ..core.selection.published import PublishedMethod, Step, remove_unideal
from ..core.selection.result import Judgement, Selection
from ..core.verdict import Finding
from .settings import Settings, frame_indices
from .working import WorkingCopy

_STOP_FINDINGS = {
    "too few": Finding(
        "too-few-to-select",
        "Nothing was removed: the algorithm stops at six photos and puts the last one back, so "
        "it needs eight to remove one. Take more photos.",
    ),
    "breakdown": Finding(
        "selection-breakdown",
        "The algorithm broke down: whichever single photo is left out, no distant lights of equal "
        "power explain the rest. Drop the worst photos by hand, or use the method 'auto'.",
        "doubtful",
    ),
}


def select_photos(
    working: WorkingCopy,
    linear: np.ndarray,
    mask: np.ndarray,
    settings: Settings,
    progress: Progress,
) -> Selection:
    """Judge every photo of the `linear` working stack."""
    names = working.capture.photos.names
    excluded, forced = frame_indices(settings.exclude, names), frame_indices(settings.keep, names)
    candidates = [index for index in range(len(names)) if index not in excluded]
    if settings.method == "none":
        selection = Selection((Judgement(),) * len(names))
    else:
        method = "alg1" if settings.method == "auto" else settings.method
        selection = _published(gram_matrix(linear, mask), candidates, method, progress)
    judgements = list(selection.judgements)
    for index in forced:
        judgements[index] = replace(judgements[index], kept=True)
    for index in excluded:
        judgements[index] = Judgement(kept=False, score=0.0, message="dropped by hand")
    order = tuple(index for index in selection.removal_order if index not in forced)
    return replace(selection, judgements=tuple(judgements), removal_order=order)


def predict_photo(
    linear: np.ndarray, mask: np.ndarray, selection: Selection, index: int
) -> np.ndarray:
    """What the other kept photos predict for photo `index`, on its scale, at the working size."""
    return predict(linear, mask, selection.kept, index)


def _published(
    gram: np.ndarray, candidates: list[int], method: PublishedMethod, progress: Progress
) -> Selection:
    removal = remove_unideal(gram[np.ix_(candidates, candidates)], method, progress)
    order = tuple(candidates[index] for index in removal.order)
    judgements = [Judgement()] * len(gram)
    for rank, index in enumerate(order):
        message = f"removed by Algorithm {method[3]} at step {rank + 1}"
        judgements[index] = Judgement(False, rank / len(order), ("inconsistent",), message)
    steps = tuple(
        Step(tuple(candidates[i] for i in step.candidates), step.scores, candidates[step.removed])
        for step in removal.steps
    )
    findings = (_STOP_FINDINGS[removal.stop],) if removal.stop in _STOP_FINDINGS else ()
    return Selection(tuple(judgements), order, steps, findings)
