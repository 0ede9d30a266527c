import json

import numpy as np
import pytest
from PIL import Image

from napari_photometric_stereo.core.paper.forward import render
from napari_photometric_stereo.io.results.annotations import read_annotations, write_annotations
from napari_photometric_stereo.plugin.layers.annotations import annotations_of, traced_layers


@pytest.fixture
def page(user, hill, save_capture, plain):
    """With a groove 2 pixels deep down column 50 of a slope."""
    rows, cols = np.indices((72, 96))
    height = 0.2 * cols - 2 * np.exp(-(((cols - 50) / 3) ** 2)) + np.sin(rows / 9)
    user.open(save_capture([render(height, hill.albedo, light) for light in hill.directions]))
    user.dock.flow.change(**plain, method="none")
    user.reconstruct()
    user.dock.flow.viewing.show("raking")
    user.wait()
    return user.dock.record_page


def add_line(user, button, ends):
    user.click(button)
    user.layer("lines").add_lines(np.array(ends))
    user.wait()


def added(user):
    return annotations_of(user.dock.flow.canvas, user.session)


def test_lines_measure_a_groove_and_the_one_that_sets_the_scale_measures_none(user, page, tmp_path):
    measure, scale = user.turn_to(page.measure), user.dock.surface_page.scale
    for row in (20, 50):
        add_line(user, measure.add, [[row, 10], [row, 90]])
    assert measure.table.rowCount() == 2 and measure.table.currentRow() == 1
    assert measure.profile.depth == pytest.approx(2, rel=0.1)
    assert len(measure.chart.listDataItems()) == 3  # the height, its baseline, and the depth

    add_line(user, user.turn_to(scale).draw, [[60, 10], [60, 90]])
    scale.length.setValue(160)
    user.wait()
    assert scale.picture_width.value() == pytest.approx(192, rel=0.02)
    assert user.session.surface_is_current
    assert user.turn_to(measure).summary.text() == "Sets the scale: 160 mm long."
    lines = user.layer("lines")
    lines.data = [*lines.data[:2], np.array([[60, 10], [60, 50]])]
    user.wait()
    assert user.session.settings.width == pytest.approx(384, rel=0.02)
    add_line(user, measure.add, [[30, 10], [30, 90]])
    assert [line.scale_mm for line in added(user).lines] == [None, None, 160, None]
    assert measure.profile.depth == pytest.approx(8, rel=0.1)

    measure.table.item(3, 3).setText("deepest here")
    user.click(measure.delete)
    measure.table.item(0, 0).setText("upper")
    user.pick(measure.exaggeration, "height 1:1")
    for name, words in (("lines.csv", ",scale,"), ("lines.svg", "No vertical exaggeration")):
        user.answer_dialogs(tmp_path / name)
        user.click(measure.save)
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert "upper" in text and words in text and "deepest here" not in text
    user.turn_to(scale).picture_width.setValue(100)
    user.wait()
    assert not any(line.scale_mm for line in added(user).lines)


def test_a_proposal_is_edited_and_saved_and_no_later_one_undoes_that(user, page, tmp_path):
    trace, layers = user.turn_to(page.trace), user.viewer.layers
    user.click(trace.propose)
    trace.sensitivity.slider.setValue(15)
    user.wait()
    centre = layers["centre lines"]
    assert [x.origin for x in added(user).shapes] == ["found"] * 2
    assert np.abs(centre.data[0][:, 1] - 50).max() < 2.5

    centre.data = [np.vstack([centre.data[0][:-1], [70, 55]])]
    centre.add_paths([np.array([[5.0, 5], [9, 20]])])
    user.click(trace.propose)
    assert centre in layers and len(added(user).shapes) == 4
    layers["outlines"].visible = False
    user.click(trace.paint)
    layers["painting"].paint((30, 20), 3)
    user.answer_dialogs(tmp_path / "t.geojson")
    user.click(trace.save)
    features = json.loads((tmp_path / "t.geojson").read_text("utf-8"))["features"]
    origins = [x["properties"]["origin"] for x in features]
    assert origins == ["drawn", "edited", "drawn", "found"]


def test_paint_and_origins_come_back_after_a_change_of_scale(user, page, tmp_path):
    user.click(user.turn_to(page.trace).propose)
    labels = np.zeros((12, 36, 48), int)
    labels[4, 10:13, 20:24] = 7
    user.viewer.add_labels(labels, scale=(1, 2, 2), translate=(0, 0.5, 0.5))
    before = added(user)
    user.dock.flow.set_width(31.7)
    user.wait()
    assert added(user).work == before.work and before.paintings[0].labels().sum() == 7 * 12
    write_annotations(path := tmp_path / "annotations.json", before)
    for layer in user.dock.flow.canvas.user_layers(user.session):
        user.viewer.layers.remove(layer)
    for data, options, kind in traced_layers(user.session, read_annotations(path)):
        getattr(user.viewer, f"add_{kind}")(data, **options)
    assert added(user).work == before.work


def test_a_figure_is_cropped_to_the_canvas_turned_and_kept_from_the_photos(user, page, tmp_path):
    figure, camera = user.turn_to(page.figure), user.viewer.scene.camera
    whole = np.asarray(user.layer("raking").data)[..., :3]
    camera.center, camera.zoom = (0, 30, 40), user.viewer.canvas.size[0] / 20
    for box in (figure.crop, figure.scale_bar, figure.light_mark):
        user.click(box)
    figure.turn.setValue(90)
    (left, top), (right, bottom) = np.int64(user.session.display.figure.crop)
    user.answer_dialogs(tmp_path / "figure")
    for _ in range(2):
        user.click(figure.save)
    assert "figure.png exists" in user.dock.footer.error.text()
    assert (top, bottom) == (20, 40)
    wanted = np.rot90(whole[top : bottom + 1, left : right + 1])
    assert np.array_equal(Image.open(tmp_path / "figure.png"), wanted)
    user.answer_dialogs(tmp_path / "capture" / "1.png")
    user.click(figure.save)
    assert "never replaced" in user.dock.footer.error.text()


def test_the_3d_view_is_saved_as_the_camera_sees_it(user, page, tmp_path):
    user.dock.flow.viewing.show("surface")
    user.viewer.scene.camera.set_view_direction((-1, 0, 0), (0, 0, 1))  # the right side is up
    user.answer_dialogs(tmp_path / "3d.png")
    user.click(user.turn_to(page.figure).save)
    grey = np.asarray(Image.open(tmp_path / "3d.png").convert("L"), float)[10:85, 20:60].mean(1)
    # Lit from the top left, the groove's left wall is dark. It is now the lower one.
    assert grey.argmin() - grey.argmax() == pytest.approx(4, abs=2)
