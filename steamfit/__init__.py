"""Know the true state of a thermal power plant."""
