"""Times reopening a results folder and writing it again, step by step.

python benchmarks/write_results.py RESULTS_FOLDER
"""

import argparse
import tempfile
import time
from itertools import pairwise

from solver.exporting import read_results, write_results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results")
    began = time.process_time()
    result = read_results(parser.parse_args().results)
    links = sum(len(route.links) for route in result.routes)
    print(f"{len(result.demand.trips):,} trips, {links:,} links driven. Seconds of CPU:")
    print(f"{time.process_time() - began:6.2f}  Reopening")
    steps = [("Putting the plan into text", time.process_time())]
    with tempfile.TemporaryDirectory() as folder:
        write_results(result, folder, progress=lambda text, _: steps.append((text, time.process_time())))
    for (text, start), (_, end) in pairwise(steps):
        if end - start >= 0.02:
            print(f"{end - start:6.2f}  {text}")
    print(f"{steps[-1][1] - steps[0][1]:6.2f}  Writing, in all")


if __name__ == "__main__":
    main()
