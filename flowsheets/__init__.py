"""Properties, equipment, plant files, start values, simulation and fuel optimisation."""
