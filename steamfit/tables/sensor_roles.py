"""Which of a plant's sensors belong in a table. What is in service reaches the estimation as exact readings too."""

import numpy as np

from steamfit.flowsheets.sensors import Sensors
from steamfit.flowsheets.status import SensorsWithStatus


def declared(sensors: Sensors) -> np.ndarray:
    """By sensor: whether it is a column of the data or an assumed input, and not one that a status brings with it."""
    return np.array([sensor.assumed is None or not sensor.exact for sensor in sensors.each], bool)


def measuring(sensors: Sensors) -> np.ndarray:
    """The same, less the tags that only say whether equipment is in service."""
    statuses = sensors.statuses if isinstance(sensors, SensorsWithStatus) else ()
    return declared(sensors) & ~np.isin(sensors.index, [sensors.index[status.state] for status in statuses])
