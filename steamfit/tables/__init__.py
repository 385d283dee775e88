"""Estimates as tables, in the units that users chose."""
