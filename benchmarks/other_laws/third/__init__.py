"""A third simulated plant. It judges the diagnosis only as long as no constant is chosen by it."""
