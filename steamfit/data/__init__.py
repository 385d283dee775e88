"""Reading data files, choosing rows from them, and writing tables of results."""

from steamfit.data.reading import read_data
from steamfit.data.readings import Readings, ReadOptions

__all__ = ["ReadOptions", "Readings", "read_data"]
