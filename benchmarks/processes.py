"""Whole processes, as a user meets them."""

import os
import subprocess
import sys
import tempfile

from benchmarks.common import line, median_seconds


def run() -> list[dict]:
    with tempfile.TemporaryDirectory() as cache:

        def seconds(command: str, repeats: int) -> float:
            def start(arguments: list[str]) -> None:
                subprocess.run(arguments, env=os.environ | {"STEAMFIT_CACHE": cache}, check=True, capture_output=True)

            return median_seconds(start, [[sys.executable, "-m", "steamfit", *command.split()]] * repeats)[0]

        return [
            line("steamfit --help", seconds("--help", 9), "s"),
            line("reconcile al-doura, first run", seconds("reconcile al-doura", 1), "s"),
            line("reconcile al-doura, repeated", seconds("reconcile al-doura", 5), "s"),
            line("simulate kharanor, first run", seconds("simulate kharanor", 1), "s"),
            line("simulate kharanor, repeated", seconds("simulate kharanor", 3), "s"),
            line("reconcile kharanor, repeated", seconds("reconcile kharanor", 3), "s"),
        ]
