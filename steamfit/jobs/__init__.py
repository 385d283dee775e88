"""What the verbs hand to a batch: the work for one row, case or group."""
