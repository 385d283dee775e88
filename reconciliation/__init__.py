"""State estimation: weighted least squares, bad data, observability, moving horizon and Kalman filters."""
