"""The errors that users meet. Each message names the cause and the way out."""

from typing import Any


class PhotometricStereoError(Exception):
    """There is no answer; the message is a sentence meant for the user."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickling must not call `__init__`: subclasses take other arguments than their message.
        return _rebuilt, (type(self), self.args), self.__dict__


def _rebuilt(kind: type[Exception], args: tuple[Any, ...]) -> Exception:
    return kind.__new__(kind, *args)


class TooFewPhotosError(PhotometricStereoError):
    """The job needs more photos than it was given."""

    def __init__(self, count: int, needed: int, job: str) -> None:
        super().__init__(
            f"{job} needs at least {needed} photos, and {count} can be used. "
            "Take more, each with the light in a new place."
        )


class BreakdownError(PhotometricStereoError):
    """The photos do not determine the lights."""


class NotPositiveDefiniteError(BreakdownError):
    """No lights of equal power explain the photos: G has no Cholesky factor."""

    def __init__(self, smallest_eigenvalue: float) -> None:
        super().__init__(
            "No distant lights of equal power explain these photos (G is not positive definite: "
            f"its smallest eigenvalue is {smallest_eigenvalue:.3g}). Drop the unideal photos, "
            "use the estimator 'auto', or give a light file."
        )
        self.smallest_eigenvalue = smallest_eigenvalue


class Cancelled(Exception):
    """Raise this from a progress callback to stop the work."""
