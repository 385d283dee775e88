"""The kinds of line in a table of trends."""

BIAS, COEFFICIENT, RESULT = "bias", "coefficient", "result"
