"""Time the built-in detector on ray-cast sweeps, or score it in every simulated situation."""

from __future__ import annotations

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "detectors"))
from situations import SITUATIONS, score

from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.settings.detector import DetectorSettings

SETTLING = 12  # sweeps until the background holds as many clouds as it ever will


def timed(name, situation):
    """Print the CPU time of a sweep. A sweep is cast before its clock starts."""
    detector, counts, spent = RawDetector(DetectorSettings()), [], []
    for sweep, _ in situation.frames():
        start = time.process_time()
        detector.detect(sweep)
        spent.append(1e3 * (time.process_time() - start))
        counts.append(len(sweep.points))
    median, most = np.percentile(spent[SETTLING:], [50, 100])
    print(f"| {name} | {np.mean(counts):,.0f} | {median:.1f} | {most:.1f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--situations", action="store_true", help="score, and do not time")
    if parser.parse_args().situations:
        print("| Situation | Found | False, a sweep | Error, m |\n|---|--:|--:|--:|")
        for name, situation in SITUATIONS.items():
            result = score(situation.frames())
            print(f"| {name} | {result.found:.2f} | {result.false:.2f} | {result.error:.2f} |")
        return
    print("| Sweep | Points | Median, ms | Longest, ms |\n|---|--:|--:|--:|")
    hall, street = SITUATIONS["driving"], SITUATIONS["64 rings, in traffic"]
    timed("Laser", replace(hall, sensor=replace(hall.sensor, step=0.25)))
    for step in (0.8, 0.22, 0.085, 0.022):
        sensor = replace(street.sensor, step=step)
        timed("64 rings", replace(street, sensor=sensor, seconds=5.0, rate=5.0))


if __name__ == "__main__":
    main()
