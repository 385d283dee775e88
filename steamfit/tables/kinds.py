"""The kinds of line in a table of trends."""

BIAS, RESULT = "bias", "result"
HEAT_RATE = "heat_rate"
