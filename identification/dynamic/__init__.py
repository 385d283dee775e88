"""Dynamic models from transient data: black boxes, and the parameters of a plant file."""
