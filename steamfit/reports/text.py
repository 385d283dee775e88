"""Users' text, made fit to show."""

import re
from typing import Any

from steamfit.reports.terminal import cell_text

_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def shortened(text: Any, most: int) -> str:
    """One line of at most `most` characters. Tags often differ only at their ends, so the middle goes."""
    line = _NOT_IN_XML.sub("\ufffd", cell_text(text))
    return line if len(line) <= most else f"{line[: most // 2]}…{line[len(line) - (most - 1) // 2 :]}"
