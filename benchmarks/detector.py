"""Time the built-in detector on the sweeps of bags, or score its tracks in ray-cast situations.

    python benchmarks/detector.py [BAG...]

The time is the CPU time of one sweep. It includes registration, and leaves out decoding and the
filter. Each bag is tracked with no configuration.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "detectors"))
import numpy as np
from situations import SITUATIONS, score

from plmb_tracker.cli.main import main as plmb
from plmb_tracker.detectors.raw import RawDetector


def timed(bag):
    """Return the number of points and the CPU time in ms of each of a bag's sweeps."""
    rows, detect = [], RawDetector.detect

    def watched(detector, sweep):
        start = time.process_time()
        found = detect(detector, sweep)
        rows.append((len(sweep.points), 1e3 * (time.process_time() - start)))
        return found

    with patch.object(RawDetector, "detect", watched), tempfile.TemporaryDirectory() as folder:
        plmb(["track", bag, "--out", f"{folder}/tracks.csv"])
    return np.transpose(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bags", nargs="*")
    if bags := parser.parse_args().bags:
        print("| Bag | Points | Median, ms | 99th percentile, ms |\n|---|--:|--:|--:|")
        for bag in bags:
            points, spent = timed(bag)
            median, most = np.percentile(spent, [50, 99])
            print(f"| {bag} | {points.mean():,.0f} | {median:.1f} | {most:.1f} |", flush=True)
        return
    print("| Situation | Found | False, a sweep | Error, m | Labels |\n|---|--:|--:|--:|--:|")
    for name, situation in SITUATIONS.items():
        result = score(situation.frames(), returns=2 if "29 m" in name else 4)
        figures = f"{result.found:.2f} | {result.false:.2f} | {result.error:.2f}"
        targets = len(situation.people) + len(situation.cars)
        print(f"| {name} | {figures} | {result.labels} for {targets} |", flush=True)


if __name__ == "__main__":
    main()
