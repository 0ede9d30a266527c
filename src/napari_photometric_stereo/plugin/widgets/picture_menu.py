"""The choice of what the canvas shows of a surface."""

from ...core.relighting.catalogue import VIEWS
from ..actions.workflow import Workflow
from ..layers.results import can_draw
from ..state.session import Session
from .parts import Menu, Panel, button, row

PICTURES = {
    "surface": "Surface in 3D",
    **{name: view.label for name, view in VIEWS.items()},
    "carving": "Carving alone",
    "arrows": "Normals as arrows",
    "normal-error": "Error of the normals",
    "disagreement": "Scan less photos",
    "fit": "Fit quality",
    "photos": "Photos",
}


class PictureMenu(Panel):
    """With a button that replaces a preview by the surface at full size."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self.menu = Menu("What the canvas shows.", flow.viewing.show)
        self.menu.setMaxVisibleItems(len(PICTURES))
        self.full_size = button(
            "Full size",
            "This is a quick preview. Reconstruct from every pixel; exporting does that too.",
            lambda: flow.reconstruct(full=True),
        )
        self.setLayout(row(self.menu, self.full_size))
        self.layout().setStretch(0, 1)

    def refresh(self) -> None:
        session = self.flow.session
        solved = session.solved if session else None
        self.setEnabled(solved is not None)
        self.full_size.setVisible(solved is not None and solved.maps.step > 1)
        if session is None or solved is None:
            return self.menu.offer([], None)
        options = [(text, role) for role, text in PICTURES.items() if _has(session, role)]
        self.menu.offer(options, self.flow.viewing.role())
        self.full_size.setEnabled(session.capture is not None and not self.flow.busy)


def _has(session: Session, role: str) -> bool:
    return session.capture is not None if role == "photos" else can_draw(role, session)
