"""Something to look at while the photos are being checked."""

from ..actions.first_look import ROLES
from ..actions.pointer import Pointer
from ..actions.workflow import Workflow
from .parts import GAP, Menu, Panel, column
from .picture_menu import PICTURES
from .probe import Probe


class FirstLook(Panel):
    """The provisional maps, and the probe on them."""

    def __init__(self, flow: Workflow, pointer: Pointer) -> None:
        super().__init__(flow)
        self.menu, self.probe = (
            Menu("What the canvas shows.", flow.viewing.show),
            Probe(flow, pointer),
        )
        self.setLayout(column(self.menu, self.probe))
        self.layout().setContentsMargins(0, GAP, 0, 0)

    def refresh(self) -> None:
        self.menu.offer([(PICTURES[x], x) for x in (*ROLES, "photos")], self.flow.viewing.role())
