import html
import threading

import numpy as np
import pyqtgraph as pg
import pytest
from napari.utils.key_bindings import coerce_keybinding
from qtpy.QtCore import QPoint, Qt

from napari_photometric_stereo.core.coverage import side_at
from napari_photometric_stereo.core.errors import BreakdownError
from napari_photometric_stereo.core.grid import degrees_between
from napari_photometric_stereo.core.scenes import paper_experiment, rock_carving
from napari_photometric_stereo.pipeline import comparison as comparing
from napari_photometric_stereo.plugin.layers import results
from napari_photometric_stereo.report.wording import describe_light


def click_tick(user, row):
    table = user.dock.check_page.photos.table
    cell = table.visualItemRect(table.item(row, 0))
    place = QPoint(cell.left() + 10, cell.center().y())
    user.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)
    user.wait()


def test_table_slider_canvas_and_difference_agree(user, spoiled, save_capture):
    user.open(save_capture(spoiled))
    user.next("Check photos")
    page, photos = user.dock.check_page, user.layer("photos")
    table = page.photos.table
    assert "1 of 12 photos dropped" in page.verdict.banner.text()
    assert table.currentRow() == user.viewer.dims.current_step[0] == 4
    name, score, fault = (table.item(4, column) for column in range(3))
    assert not name.icon().isNull() and name.checkState() == Qt.CheckState.Unchecked
    assert float(score.text()) < float(table.item(0, 1).text())
    assert fault.text() == f"✗ {user.session.report.frames[4].faults[0]}"
    assert user.session.report.frames[4].message[1:20] in user.caption
    assert photos.bounding_box.visible

    user.click(page.photos.difference)
    difference = user.layer("difference")
    assert difference.visible and np.median(difference.data[:, :38]) < -0.1
    user.viewer.dims.set_current_step(0, 7)
    user.wait()
    assert table.currentRow() == 7 and np.abs(difference.data).mean() < 0.01
    user.click(page.photos.prediction)
    assert np.abs(user.layer("prediction").data - spoiled[7]).mean() < 0.01
    user.click(page.photos.prediction)
    table.setCurrentCell(2, 0)
    assert user.viewer.dims.current_step[0] == 2
    assert user.caption == "3.png" and photos.visible and not photos.bounding_box.visible

    user.click(page.photos.only_flagged)
    assert [row for row in range(12) if not table.isRowHidden(row)] == [4]


def test_keys_step_through_the_flagged_photos(app, spoiled, save_capture, plain):
    def press(key):
        app.viewer.keymap[coerce_keybinding(key)](app.viewer)
        return app.viewer.dims.current_step[0]

    app.do(app.flow.open, save_capture(spoiled))
    app.flow.change(exclude=["2.png", "10.png"], **plain)
    app.do(app.flow.check)
    assert [press(key) for key in "...,,"] == [4, 9, 1, 9, 4]


def test_a_first_look_is_there_during_the_check_and_is_then_replaced(
    user, hill, save_capture, hold
):
    def error():
        return degrees_between(user.layer("normals").metadata["normals"], hill.normals).mean()

    user.open(save_capture())
    user.dock.flow.change(lights=hill.directions * (1, 1, 1.5), exclude=["3.png"])
    gate, page = hold("assess"), user.dock.check_page
    user.dock.footer.next.click()
    user.qtbot.waitUntil(page.first_look.isVisible, timeout=60_000)
    assert user.caption.startswith("UNCHECKED") and user.dock.flow.busy and error() > 3
    normals, probe = user.layer("normals"), page.first_look.probe
    user.viewer.cursor.position = (0, 30, 50)
    assert probe.values.text().startswith("Column 50, row 30   Unchecked")
    np.testing.assert_allclose(probe.samples.measured, hill.photos[:, 30, 50], atol=1e-3)
    assert np.flatnonzero(np.isnan(probe.samples.modelled)).tolist() == [2]
    gate.opened.set()
    user.wait()
    assert page.photos.isVisible()

    user.dock.flow.change(lights="auto")
    user.next("Check again")
    user.pick(user.turn_to(page.first_look).menu, "Normals")
    assert "UNCHECKED" not in user.caption and "first look" in user.caption and error() < 1
    user.dock.flow.change(tone="srgb")
    assert user.caption.startswith("OUT OF DATE")
    user.dock.flow.change(tone="auto")
    user.next("Reconstruct")
    assert user.layer("normals") is normals and user.session.provisional is None


def test_a_tick_outdates_the_results_until_they_are_made_again(user, spoiled, save_capture):
    user.open(save_capture(spoiled))
    user.reconstruct()
    banner, working = user.dock.check_page.verdict.banner, user.session.assessment.working
    user.turn_to(user.dock.check_page.photos)
    click_tick(user, 1)
    assert banner.text().startswith("Out of date") and user.caption.startswith("DROPPED: 2.png")
    click_tick(user, 1)
    assert "1 of 12" in banner.text()

    click_tick(user, 1)
    click_tick(user, 4)
    assert user.caption.startswith("KEPT, BUT FLAGGED: 5.png")
    user.click(user.dock.footer.switch)
    assert "OUT OF DATE" in user.caption
    user.next("Check again")
    assert [frame.name for frame in user.session.report.frames if not frame.kept] == ["2.png"]
    assert user.session.assessment.working.stack is working.stack
    user.next("Reconstruct again")
    assert "OUT OF DATE" not in user.caption


@pytest.mark.parametrize(("method", "score"), [("Algorithm 1", "λ₃"), ("Algorithm 2, fast", "η")])
def test_the_published_algorithms_are_plotted_and_can_be_stopped_early(user, method, score):
    user.dock.sources.choose(user.viewer.add_image(paper_experiment().photos))
    panel = user.turn_to(user.dock.check_page.method)
    user.pick(user.dock.check_page.choices.menus["estimator"], "Hayakawa, as published")
    user.pick(panel.menu, method)
    report = user.session.report
    order = report.removal_order
    assert order and panel.order.text() == f"Removal order: {', '.join(order)}."
    assert panel.chart.getAxis("left").labelText == score
    (line,) = (x for x in panel.chart.listDataItems() if isinstance(x, pg.PlotDataItem))
    np.testing.assert_allclose(line.yData, [step.score for step in report.steps])
    last = f"Step {len(order)}: {score} = {line.yData[len(order) - 1]:.3g} without {order[-1]}"
    assert panel.indicators.text().startswith(last)
    user.click_plot(panel.chart, 2, report.steps[1].score)
    assert user.viewer.dims.current_step[0] == report.steps[1].removed

    user.qtbot.keyClick(panel.stop, Qt.Key.Key_Left)
    user.next("Check again")
    dropped = {frame.name for frame in user.session.report.frames if not frame.kept}
    assert dropped == set(order[:-1])
    assert (panel.stop.value(), panel.stop.maximum()) == (len(order) - 1, len(order))


def test_the_sky_plot_picks_a_photo_and_shows_a_gap(user, hill, save_capture):
    user.open(save_capture())
    user.next("Check photos")
    sky = user.turn_to(user.dock.check_page.sky)
    assert sky.gaps == []
    user.click_plot(sky.dome, 0, 1 - 42 / 90)
    assert user.viewer.dims.current_step[0] == 3
    assert "4.png: half-way up, from 12 o'clock, at 42°" in sky.photo.text()

    user.turn_to(user.dock.check_page.photos)
    for row in (2, 3, 4):
        click_tick(user, row)
    np.testing.assert_allclose(user.turn_to(sky).gaps, [(30, 120)], atol=1)


def test_compare_shows_six_variants_and_adopts_one(user, spoiled, save_capture, plain, monkeypatch):
    def assess(working, settings, progress, real=comparing.assess):
        if settings.method == "alg2":
            raise BreakdownError("The lights cannot be found.")
        return real(working, settings, progress)

    monkeypatch.setattr(comparing, "assess", assess)
    user.open(save_capture(spoiled))
    user.dock.flow.change(**plain)
    panel = user.turn_to(user.dock.check_page.method)
    user.click(panel.compare)
    tiles = panel.comparison.tiles
    assert set(tiles) == {"none", "alg1", "alg1-fast", "alg2", "alg2-fast", "auto"}
    assert tiles["alg2"].message.isVisible() and not tiles["alg2"].use.isEnabled()
    assert tiles["alg2"].message.text() == "The lights cannot be found."
    assert "all 12 photos kept" in tiles["none"].banner.text()
    assert "1 of 12" in tiles["auto"].banner.text()
    user.pick(panel.comparison.kind, "Normals")
    assert tiles["auto"].image.image.shape == (72, 96, 4)

    chosen = tiles["none"].outcome.maps
    turned = degrees_between(chosen.normals, tiles["auto"].outcome.normals).mean()
    assert (
        turned > 1 and f"From Automatic: normals {turned:.2f}°" in tiles["none"].difference.text()
    )
    user.pick(panel.comparison.kind, "Difference of normals, 0 to 5°")
    assert (
        tiles["auto"].image.image[..., :3].max() < 10 < tiles["none"].image.image[:, :40, 0].mean()
    )
    user.click(tiles["none"].use)
    assert user.session.settings.method == "none" and not panel.comparison.isVisible()
    np.testing.assert_allclose(user.layer("height").data, chosen.height, atol=0.05)


def test_closing_the_comparison_stops_it(user, save_capture, hold):
    user.open(save_capture())
    gate, panel = hold("assess"), user.dock.check_page.method
    panel.compare.click()
    user.qtbot.waitUntil(gate.entered.is_set)
    panel.comparison.close()
    assert not user.dock.flow.busy
    user.qtbot.waitUntil(gate.left.is_set)


def test_choices_come_with_reasons_and_can_be_overruled(user, save_capture):
    user.open(save_capture())
    user.next("Check photos")
    panel = user.turn_to(user.dock.check_page.choices)
    assert "Tone: linear" in panel.reasons.text()
    for choice in user.session.report.choices:
        assert html.escape(choice.reason[1:]) in panel.reasons.text()
    focal = user.dock.open_page.inputs.focal
    assert focal.text() == "not known"
    user.pick(panel.menus["tone"], "Camera's curve")
    panel.elevation.setValue(50)
    focal.setValue(35)
    user.next("Check again")
    assert user.session.report.settings["focal"] == 35
    assert "Tone: camera" in panel.reasons.text() and "Lens: 35 mm" in panel.reasons.text()
    assert user.session.report.settings["elevation"] == 50


def test_a_flash_off_photo_is_subtracted_with_one_click(user, hill, save_capture):
    photos = 0.8 * hill.photos + 0.02 * hill.albedo
    photos[5] = 0.02 * hill.albedo
    user.open(save_capture(photos))
    user.next("Check photos")
    offer = user.dock.check_page.photos.ambient
    assert offer.isVisible()
    user.click(offer)
    np.testing.assert_allclose(user.session.assessment.linear[0], 0.8 * hill.photos[0], atol=1e-3)
    assert (
        user.dock.open_page.expert_inputs.ambient.currentText() == "6.png" and not offer.isVisible()
    )


def test_bounds_and_next_lights_are_said_and_plotted_and_a_side_can_be_out_of_reach(
    user, save_capture
):
    def azimuths():
        return np.degrees(np.arctan2(*np.transpose(sky.next_places)[::-1])) % 360

    user.open(save_capture())
    user.dock.flow.change(exclude=[f"{number}.png" for number in range(8, 13)])  # from below
    user.reconstruct()
    sky, outlook = user.turn_to(user.dock.check_page.sky), user.dock.check_page.verdict.outlook
    said, report = html.unescape(outlook.text()), user.session.report
    assert f"within {report.uncertainty.depth_percent:.0f} %" in said
    assert f"Next, hold the light {describe_light(report.next_lights[0])}" in said
    assert len(sky.next_places) == len(report.next_lights) and 180 < azimuths()[0] < 360
    sky.sides[side := side_at(azimuths()[0])].trigger()
    user.wait()
    assert sky.next_places and side not in map(side_at, azimuths())
    assert user.session.check_is_current and user.session.surface_is_current
    user.click(user.dock.surface_page.inside_out)
    assert user.turn_to(sky).next_places and side not in map(side_at, azimuths())


def test_a_slow_difference_is_announced_and_is_of_the_photo_that_is_shown(
    user, spoiled, save_capture, monkeypatch
):
    def plan(*arguments, real=results.evidence_plan):
        go_on.wait(60)
        return real(*arguments)

    go_on = threading.Event()
    monkeypatch.setattr(results, "evidence_plan", plan)
    user.open(save_capture(spoiled))
    user.next("Check photos")
    user.dock.check_page.photos.difference.click()
    user.qtbot.waitUntil(lambda: user.dock.footer.drawing.text() == "Predicting…")
    user.viewer.dims.set_current_step(0, 7)
    go_on.set()
    user.wait()
    assert user.caption.startswith("8.png") and np.abs(user.layer("difference").data).mean() < 0.01
    user.qtbot.waitUntil(user.dock.footer.drawing.isHidden)


def test_either_part_of_a_folder_with_two_captures_can_be_taken(user, plain):
    scene = rock_carving(spoil=False, width=300)
    photos = np.r_[scene.photos[1::2], scene.photos[::3, ::-1, ::-1]].mean(-1)
    lights = np.r_[scene.directions[1::2], scene.directions[::3] * (-1, -1, 1)]
    user.dock.sources.choose(user.viewer.add_image(photos))
    user.dock.flow.change(lights=lights, **plain)
    user.next("Check photos")
    page = user.dock.check_page
    assert page.verdict.part.currentText() == "Part 1: 9 photos, from frame 0"
    assert page.photos.table.item(9, 2).text() == "✗ other part"
    user.pick(page.verdict.part, "Part 2: 6 photos, from frame 9")
    assert [frame.kept for frame in user.session.report.frames] == [False] * 9 + [True] * 6
    assert user.session.frame >= 9
