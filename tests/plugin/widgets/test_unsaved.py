"""Unsaved work: the warning, the draft, and getting it back."""

import numpy as np
import pytest
from napari.components import ViewerModel
from qtpy.QtWidgets import QMessageBox

from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.plugin.actions import exporting, safekeeping
from napari_photometric_stereo.plugin.layers.annotations import annotations_of
from napari_photometric_stereo.plugin.state.drafts import stored_drafts


@pytest.fixture(autouse=True)
def no_pause(monkeypatch):
    monkeypatch.setattr(safekeeping, "QUIET_SECONDS", 0)


def scribble(viewer, session):
    viewer.add_shapes([[[1.23456, 2], [30, 4], [50, 60]]], shape_type="path", name="strokes")
    viewer.add_labels(np.zeros((72, 96), np.uint8), name="paint").paint((20, 30), 2)
    session.remarks = "north wall"


def test_work_is_offered_back_after_a_crash_and_nothing_drawn_since_is_lost(user, save_capture):
    user.open(save_capture())
    scribble(user.viewer, user.session)
    user.wait()
    lost = annotations_of(user.dock.flow.canvas, user.session)
    assert not user.dock.draft_bar.isVisible()

    user.close_dock()
    user.viewer = ViewerModel()
    user.open_dock()
    bar = user.dock.draft_bar
    assert bar.isVisible() and "Unsaved work on capture" in bar.text.text()
    user.click(bar.restore)
    user.viewer.add_points([[5, 5]], name="since")
    user.session.remarks = "second visit"
    user.wait()
    assert bar.restore.text() == "Restore it"
    user.click(bar.restore)
    now = annotations_of(user.dock.flow.canvas, user.session)
    assert now.paintings == lost.paintings and now.shapes[1:] == lost.shapes
    assert now.shapes[0].layer == "since" and now.notes == "north wall\nsecond visit"
    assert not bar.isVisible() and [x.read().work for x in stored_drafts()] == [now.work]


def test_a_draft_is_of_one_capture_and_can_be_discarded(user, save_capture, drafts_folder):
    (drafts_folder / "damaged").mkdir()
    (drafts_folder / "damaged" / "capture.json").write_text("{")
    user.open(east := save_capture(name="east"))
    scribble(user.viewer, user.session)
    user.wait()
    user.viewer.layers.clear()
    user.open(save_capture(name="west"))
    assert not user.dock.draft_bar.isVisible()
    user.open(east)
    user.click(user.dock.draft_bar.discard)
    assert not user.dock.draft_bar.isVisible() and stored_drafts() == []


def test_saving_ends_the_draft_and_a_later_one_replaces_what_was_saved(
    app, save_capture, plain, tmp_path
):
    app.solve(save_capture(), **plain)
    scribble(app.viewer, app.session)
    app.wait()
    assert len(stored_drafts()) == 1
    app.do(exporting.save_result, app.flow, tmp_path / "out", ExportOptions(), overwrite=False)
    assert stored_drafts() == [] and not app.safekeeping.unsaved()
    app.do(app.viewer.layers["paint"].paint, (50, 70), 3)
    later = annotations_of(app.flow.canvas, app.session)

    app.viewer.layers.clear()
    app.do(app.flow.open, tmp_path / "out")
    assert not app.safekeeping.unsaved()
    app.safekeeping.restore(app.session, app.safekeeping.offer(app.session))
    assert annotations_of(app.flow.canvas, app.session).work == later.work


@pytest.mark.usefixtures("window")
def test_closing_the_window_asks_even_with_the_dock_closed(user, save_capture, monkeypatch):
    def go_back(box):
        asked.append(box.text())
        box.defaultButton().click()

    asked, window = [], user.frame.parent()
    monkeypatch.setattr(QMessageBox, "exec", go_back)
    user.open(save_capture())
    session = user.session
    user.close_dock()
    scribble(user.viewer, session)
    window.close()
    assert window.isVisible() and "capture: 1 stroke, 1 painted layer, notes" in asked[0]
    assert len(stored_drafts()[0].read().paintings) == 1
