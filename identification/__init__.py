"""Three-stage identification of coefficients, and fitting of dynamic models."""
