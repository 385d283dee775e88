"""A result as a page that works offline, as figures, and in a notebook."""

from typing import TYPE_CHECKING

from steamfit.reports.page import notebook_html, write_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from steamfit.reports.subjects import Result

__all__ = ["figures", "notebook_html", "write_report"]


def figures(result: "Result") -> dict[str, "Figure"]:
    """By title, in the order of the report."""
    from steamfit.reports.catalogue import figures_of  # a notebook shows a result without waiting for Matplotlib

    return figures_of(result)
