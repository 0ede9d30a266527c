"""Check a photometric stereo capture, find its bad photos, and recover the surface.

The names in `__all__` are the public API, and among them `core`, whose own `__all__` holds the math
as array functions. Every other submodule is internal. The names load on first use, so that napari's
plugin discovery and `photostereo --help` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import core
    from .core.errors import PhotometricStereoError
    from .pipeline.api import check, reconstruct
    from .pipeline.batch import batch
    from .pipeline.deposit import deposit
    from .pipeline.loading import load
    from .pipeline.mosaic.api import mosaic
    from .pipeline.reconstruction import Reconstruction
    from .report.report import Report

__all__ = [
    "PhotometricStereoError",
    "Reconstruction",
    "Report",
    "batch",
    "check",
    "core",
    "deposit",
    "load",
    "mosaic",
    "reconstruct",
]

_MODULES = {
    "PhotometricStereoError": ".core.errors",
    "Reconstruction": ".pipeline.reconstruction",
    "Report": ".report.report",
    "batch": ".pipeline.batch",
    "check": ".pipeline.api",
    "deposit": ".pipeline.deposit",
    "load": ".pipeline.loading",
    "mosaic": ".pipeline.mosaic.api",
    "reconstruct": ".pipeline.api",
}


def __getattr__(name: str) -> Any:
    if name == "core":
        return import_module(".core", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
