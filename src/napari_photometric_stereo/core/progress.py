"""How long work reports its progress, and is cancelled."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with a stage's name and the share of that stage done. Raising from it stops the work."""


def silent(stage: str, done: float) -> None:
    """Report nowhere."""
