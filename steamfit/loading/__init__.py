"""From what users pass, such as names, paths and DataFrames, to plants, fits and readings."""
