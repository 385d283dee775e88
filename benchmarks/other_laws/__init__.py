"""Diagnosis and reconciliation of simulated plants that obey other laws than their plant files.

python -m benchmarks.other_laws plain --seeds 5 --jobs 2 --lines lines.csv
"""
