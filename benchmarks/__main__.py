"""Run each benchmark in a process of its own, and print its figures and its peak memory."""

import json
import os
import platform
import resource
import subprocess
import sys
from importlib import import_module

from rich.console import Console
from rich.table import Table

NAMES = (
    "real_job",
    "peers",
    "steady",
    "processes",
    "identification",
    "size",
    "tracking",
    "coal_flow",
    "reading",
    "batches",
    "long_record",
    "coal_unit",
)


def run_one(name: str) -> None:
    lines = import_module(f"benchmarks.{name}").run()
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps([*lines, {"work": "peak memory", "measured": megabytes, "unit": "MB"}], default=float))


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    console, failed = Console(width=150, markup=False), 0
    console.print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    for name in names or NAMES:
        done = subprocess.run(
            [sys.executable, "-m", "benchmarks", "--one", name], env=one_thread, stdout=subprocess.PIPE, text=True
        )
        if done.returncode:
            failed = 1
            continue
        table = Table("work", "measured", "unit", title=name)
        for line in json.loads(done.stdout.splitlines()[-1]):
            measured = f"{line['measured']:.4g}" if isinstance(line["measured"], float) else str(line["measured"])
            table.add_row(line["work"], measured, line["unit"])
        console.print(table)
    return failed


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        run_one(sys.argv[2])
    else:
        sys.exit(main(sys.argv[1:]))
