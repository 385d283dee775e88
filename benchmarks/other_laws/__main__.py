"""Run the study on one truth, and print its figures. Sigmas and errors are in kJ/kWh."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from benchmarks.other_laws.figures import figures
from benchmarks.other_laws.study import lines_of_seed
from benchmarks.other_laws.truths import PLANT_FILES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.other_laws", description=__doc__)
    parser.add_argument("truth", choices=PLANT_FILES)
    parser.add_argument("--seeds", type=int, default=5, help="how many draws of the sensors' errors")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes that share the seeds")
    parser.add_argument("--lines", metavar="FILE.csv", help="write a line for each diagnosed week")
    arguments = parser.parse_args()
    if arguments.seeds < 1 or arguments.jobs < 1 or arguments.first_seed < 0:
        parser.error("--seeds and --jobs must be at least 1, and --first-seed at least 0")

    seeds, lines = range(arguments.first_seed, arguments.first_seed + arguments.seeds), []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for seed, found in zip(seeds, pool.map(partial(lines_of_seed, arguments.truth), seeds), strict=True):
            lines += found
            print(f"Seed {seed}: {len(found)} weeks", file=sys.stderr)
            if arguments.lines:
                pd.DataFrame(lines).to_csv(arguments.lines, index=False, float_format="%.6g")
    print(figures(pd.DataFrame(lines)).to_string(float_format="{:.1f}".format, na_rep=""))


if __name__ == "__main__":
    main()
