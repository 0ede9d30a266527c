"""With millimetres beside pixels, napari warns at each redraw and its scale bar loses its unit."""

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary, ref

from ..state.placement import unit_ratio
from ..state.session import Session


class LentUnits:
    """The layers of other captures wear the units of the one that is seen, and get theirs back."""

    def __init__(self) -> None:
        self._own: WeakKeyDictionary[Any, tuple[ref[Session], tuple]] = WeakKeyDictionary()

    def session_of(self, layer: Any) -> Session | None:
        """Whose layer this is, if its units are not its own just now."""
        return self._own[layer][0]() if layer in self._own else None

    def lend(self, session: Session, layers: Iterable[Any], units: tuple) -> None:
        """Give `units` to those of a session's layers that are of another kind."""
        for layer in layers:
            if not unit_ratio(layer.units[-1], units[-1]):
                self._own[layer] = ref(session), layer.units
                layer.units = (*layer.units[:-3], *units)[-layer.ndim :]

    def give_back(self, session: Session) -> None:
        """Undo `lend`."""
        for layer in [layer for layer in self._own if self.session_of(layer) is session]:
            layer.units = self._own.pop(layer)[1]
