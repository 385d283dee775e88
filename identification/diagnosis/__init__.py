"""Whether a sensor, the equipment or a leak explains what the readings show."""
