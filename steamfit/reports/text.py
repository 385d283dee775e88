"""Users' text, made fit to show."""

import math
import re
from typing import Any

from steamfit.reports.terminal import cell_text

_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def shortened(text: Any, most: int) -> str:
    """One line of at most `most` characters. Tags often differ only at their ends, so the middle goes."""
    line = _NOT_IN_XML.sub("\ufffd", cell_text(text))
    return line if len(line) <= most else f"{line[: most // 2]}…{line[len(line) - (most - 1) // 2 :]}"


def likelihood(probability: float) -> str:
    """Never 100%, which no weighing of a list of causes can give."""
    return ">99% likely" if probability > 0.99 else f"{probability:.0%} likely"


def with_error(value: float, sigma: float, signed: bool = False) -> str:
    """A value and its sigma, both rounded to the sigma's second digit, or its first if that is 3 or more."""
    sign = "+" if signed else ""
    if not 0 < sigma < math.inf:
        return f"{value:{sign}.3g}"
    digits = min(-math.floor(math.log10(sigma / 3)), 12)
    return f"{round(value, digits) + 0:{sign},.{max(digits, 0)}f} +/- {round(sigma, digits):,.{max(digits, 0)}f}"


def to_its_error(value: float, sigma: float) -> str:
    """The value alone, with the digits that its sigma leaves it."""
    return with_error(value, sigma).partition(" ")[0]
