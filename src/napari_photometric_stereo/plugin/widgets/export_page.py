"""The last step: a whole result folder or one file, its description, a deposit, and batches."""

from collections.abc import Callable
from pathlib import Path
from typing import get_args

from magicgui.widgets import ComboBox, SpinBox
from qtpy.QtWidgets import (
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QMessageBox,
    QWidget,
)

from ...io.names import is_system_file
from ...io.results.export_options import DEFAULT_FACES, ExportOptions, MeshFormat
from ...io.results.folder import is_result
from ...io.results.map_files import write_height, write_normal_map
from ...io.results.meshes import write_surface
from ...pipeline.reconstruction import Reconstruction
from ..actions import exporting
from ..actions.workflow import Workflow
from ..state.session import Session
from . import next_steps, saving
from .archive import BatchPanel, DepositPanel
from .description import DescriptionForm
from .parts import (
    GAP,
    Action,
    Panel,
    as_tip,
    button,
    column,
    form,
    label,
    row,
    set_text,
    tabs,
    tick,
)
from .verdict import banner, set_banner

_CONTENTS = "Maps at full size, a mesh, the lights and a report, with your notes. It reopens here."
_RELIGHTABLE = {
    "rti": ("RTI", "Add relightable.rti, for RTIViewer."),
    "ptm": ("PTM", "Add relightable.ptm, the older format that every viewer reads."),
    "web": ("Web page", "Add relightable.html: one file that opens in any browser, offline."),
    "openlime": ("OpenLIME", "Add the folder that the OpenLIME web viewer reads."),
}


class ExportPage(Panel):
    """The options hold for the folder and for single files alike."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self._suggested_for: Session | None = None
        self.warning, self.units = banner(), label(kind="hint")
        self.folder = QLineEdit(toolTip=as_tip("The folder to save the result in."))
        self.browse = button("…", "Choose where to save.", self._browse)
        self.mesh_format = ComboBox(
            choices=[(name.upper(), name) for name in get_args(MeshFormat)],
            tooltip=as_tip("PLY for MeshLab, OBJ with a texture, GLB for the web, STL to print."),
        )
        self.faces = SpinBox(value=DEFAULT_FACES, min=100, max=100_000_000, step=100_000)
        self.faces.tooltip = as_tip("The most triangles that the mesh may have.")
        self.faces.native.setGroupSeparatorShown(True)
        self.normal_map = ComboBox(
            choices=[("OpenGL (green up)", "opengl"), ("DirectX (green down)", "directx")],
            tooltip=as_tip("Blender expects OpenGL; Unreal expects DirectX."),
        )
        self.solid = QDoubleSpinBox(maximum=1e4, decimals=1, specialValueText="no, an open sheet")
        self.solid.setToolTip(
            as_tip("Close the mesh for printing, with a base this thick at its thinnest.")
        )
        self.relightable = {
            name: tick(text, tip, lambda _: None) for name, (text, tip) in _RELIGHTABLE.items()
        }
        self.mesh = button("Mesh…", "Save only the mesh.", self._save_mesh)
        self.normals = button("Normal map…", "Save only the normal map.", self._save_normals)
        self.heights = button("Height map…", "Save only the height, as TIFF.", self._save_height)
        self.photos = button(
            "Kept photos…",
            "Copy the kept photos and a light file into a new folder. The originals stay.",
            self._save_photos,
        )
        singles = QGridLayout(spacing=GAP)
        for index, each in enumerate((self.mesh, self.photos, self.normals, self.heights)):
            singles.addWidget(each, *divmod(index, 3))
        relightable = QGridLayout(spacing=GAP)
        for index, each in enumerate(self.relightable.values()):
            relightable.addWidget(each, *divmod(index, 2))
        options = form(
            ("Folder", row(self.folder, self.browse)),
            ("Mesh", self.mesh_format.native),
            ("Most faces", self.faces.native),
            ("Solid", self.solid),
            ("Normal map", self.normal_map.native),
            ("Relightable", relightable),
        )
        only = label("Or save only", "heading")
        result = QWidget()
        result.setLayout(
            column(label(_CONTENTS, "hint"), options, self.units, only, singles, None, margin=2)
        )
        self.description, self.deposit = DescriptionForm(flow), DepositPanel(flow)
        self.batch = BatchPanel(flow, self._options)
        self._need_a_capture = (
            self.description,
            self.deposit,
            self.mesh,
            self.normals,
            self.heights,
            self.photos,
        )
        self.tabs = tabs(
            ("Result", "The result folder, or one file.", result),
            ("Describe", "Site, object, creator, date and licence.", self.description),
            ("Deposit", "The result and its photos, packed for an archive.", self.deposit),
            ("Batch", "Many captures at once.", self.batch),
        )
        self.setLayout(column(self.warning, self.tabs, margin=2))

    def next_action(self) -> Action:
        """Save the result."""
        if self.flow.session is None:
            return next_steps.open_folder(self.flow, self)
        if not self.flow.session.can_be_solved:
            tip = "Without the photos, only your notes, lines and description can be saved again."
            return Action("Save notes", tip, lambda: exporting.save_annotations(self.flow))
        return Action("Save result", "Save everything into the folder above.", self._save_result)

    def refresh(self) -> None:
        session = self.flow.session
        self.setEnabled(not self.flow.busy)
        for widget in self._need_a_capture:
            widget.setEnabled(session is not None)
        if session is not self._suggested_for:
            self._suggested_for = session
            folder = session and (
                session.result_folder or exporting.suggested_path(session, "-result")
            )
            self.folder.setText(str(folder or ""))
            if saved := session and session.solved and session.solved.sources.saved:
                for name, box in self.relightable.items():
                    box.setChecked(name in saved.relightable)
        report = session.report if session and session.check_is_current else None
        verdict = report.verdict if report else "good"
        warning = "" if verdict == "good" else f"The verdict is {verdict}: see Check for why."
        set_banner(self.warning, warning, verdict)
        units = "Sizes are in pixels. For millimetres, set the scale under Surface, Scale."
        if session is not None and session.settings.width is not None:
            units = (
                f"Sizes are in millimetres: the picture is {session.settings.width:.1f} mm wide."
            )
        set_text(self.units, units)
        self.solid.setSuffix(" mm" if session and session.settings.width else " px")
        if session is not None:
            self.photos.setEnabled(session.capture is not None)

    def _options(self) -> ExportOptions:
        return ExportOptions(
            self.mesh_format.value,
            self.faces.value,
            self.normal_map.value,
            relightable=tuple(name for name, box in self.relightable.items() if box.isChecked()),
            solid=self.solid.value() or None,
        )

    def _browse(self) -> None:
        suggestion = Path(self.folder.text())
        if chosen := QFileDialog.getExistingDirectory(self, "Save in", str(suggestion.parent)):
            folder = Path(chosen)
            usable = is_result(folder) or all(is_system_file(x.name) for x in folder.glob("*"))
            self.folder.setText(str(folder if usable else folder / suggestion.name))

    def _save_result(self) -> None:
        if not self.folder.text().strip():
            return self.flow.fail("Name a folder to save the result in.")
        folder = Path(self.folder.text().strip()).expanduser().absolute()
        if earlier := is_result(folder):
            question = "That folder already holds a result. Replace it?"
            if QMessageBox.question(self, "Replace?", question) != QMessageBox.StandardButton.Yes:
                return
        exporting.save_result(self.flow, folder, self._options(), overwrite=earlier)

    def _save_mesh(self) -> None:
        options = self._options()
        self._save_one(
            f".{options.mesh_format}",
            lambda path, x: write_surface(
                path, x.maps, faces=options.faces, solid=options.solid, description=x.description
            ),
        )

    def _save_normals(self) -> None:
        convention = self._options().normal_map
        self._save_one(
            "-normals.png",
            lambda path, x: write_normal_map(path, x.normals, convention, x.description),
        )

    def _save_height(self) -> None:
        self._save_one("-height.tif", lambda path, x: write_height(path, x.maps, x.description))

    def _save_one(self, ending: str, write: Callable[[Path, Reconstruction], object]) -> None:
        if (path := saving.ask_path(self.flow, self, ending)) is not None:
            exporting.save_file(self.flow, path, lambda solved: write(path, solved))

    def _save_photos(self) -> None:
        if (folder := saving.ask_path(self.flow, self, "-kept")) is not None:
            exporting.save_kept_photos(self.flow, folder)
