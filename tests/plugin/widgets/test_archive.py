from dataclasses import replace

import bagit
from qtpy.QtWidgets import QMessageBox

import napari_photometric_stereo as ps
from napari_photometric_stereo.io.results.annotations import Annotations
from napari_photometric_stereo.pipeline.saving.result import save_annotations
from napari_photometric_stereo.plugin.actions import exporting


def test_what_is_typed_reaches_result_pages_and_deposit(
    user, qtbot, save_capture, plain, tmp_path, monkeypatch
):
    user.open(save_capture())
    flow, page, out = user.dock.flow, user.dock.export_page, tmp_path / "capture-result"
    flow.change(**plain, method="none")
    user.reconstruct()
    form = user.turn_to(page.description.others).parent()
    qtbot.keyClicks(form.fields["site"], "Val Camonica")
    form.others.item(0, 0).setText("panel")
    form.others.item(0, 1).setText("<b>4")
    user.click(page.deposit.make)
    assert "Save the result first" in flow.message
    page.relightable["web"].click()
    user.next("Save result")
    assert ps.load(out).description == {"site": "Val Camonica", "panel": "<b>4"}

    save_annotations(out, Annotations(notes="A colleague's remark"))
    flow.session.remarks = "My remark"
    form.others.item(0, 0).setText("sector")
    qtbot.keyClicks(form.fields["licence"], "CC0")
    user.answer_dialogs(tmp_path / "bag")
    user.click(page.deposit.make)
    bagit.Bag(str(tmp_path / "bag")).validate()
    for folder in (out, tmp_path / "bag/data/result"):
        saved = ps.load(folder)
        assert saved.description == {"site": "Val Camonica", "licence": "CC0", "sector": "<b>4"}
        assert saved.annotations.notes == "My remark\nA colleague's remark"
        assert "My remark" in (folder / "relightable.html").read_text("utf-8")

    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    user.next("Save result")
    assert ps.load(out).annotations.notes == "My remark\nA colleague's remark"


def test_notes_are_not_saved_into_another_captures_result(app, hill, save_capture, plain, tmp_path):
    first, second = (
        ps.reconstruct(save_capture(photos, name), method="none", **plain)
        for photos, name in ((hill.photos, "one"), (hill.photos[:, ::-1], "two"))
    )
    replace(first, describe={"site": "Luine"}).save(tmp_path / "out")
    app.do(app.flow.open, tmp_path / "out")
    assert exporting.description_in(app.session) == {"site": "Luine"}
    (tmp_path / "out").rename(tmp_path / "first")
    second.save(tmp_path / "out")
    app.session.remarks = "On the first"
    exporting.save_annotations(app.flow)
    app.wait()
    assert app.flow.failed and "another capture" in app.flow.message
    assert ps.load(tmp_path / "out").annotations is None


def test_a_batch_runs_with_no_capture_open(user, hill, save_capture, tmp_path):
    (tmp_path / "season").mkdir()
    save_capture(hill.photos[:, ::2, ::2], "season/rock")
    (tmp_path / "list.csv").write_text("capture,width\nrock,24\n")
    panel = user.dock.export_page.batch
    for field, path in ((panel.captures, "season"), (panel.spreadsheet, "list.csv")):
        user.answer_dialogs(tmp_path / path)
        user.click(field.browse)
    user.click(panel.start)
    assert user.dock.flow.message.startswith("Saved 1 of 1 captures")
    assert ps.load(tmp_path / "season-results/rock").maps.pixel_mm == 0.5
    assert (tmp_path / "season-results/index.html").is_file()
