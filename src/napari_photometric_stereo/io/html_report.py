"""report.html: one self-contained page about a result."""

from typing import Any

import numpy as np

from ..core.report import Report
from ..core.surface.maps import SurfaceMaps


def render_report(
    report: Report, maps: SurfaceMaps, thumbnails: np.ndarray, stored: dict[str, Any]
) -> str:
    """The page."""
    from jinja2 import Environment, PackageLoader

    pages = Environment(loader=PackageLoader(__package__), autoescape=True)
    return pages.get_template("report.html").render(report=report)
