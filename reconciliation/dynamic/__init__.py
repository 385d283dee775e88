"""Follow a plant through time: moving-horizon reconciliation and Kalman filters."""

from steamfit.reconciliation.dynamic.kalman import KalmanFilter

__all__ = ["KalmanFilter"]
