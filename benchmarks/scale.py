"""Print time and memory for large crowds, a dense clump and a very long run.

    python benchmarks/scale.py crowds|clump|endurance [--mode centralized]

Each measurement is a process of its own. Memory is its peak, with the imports.
"""

import argparse
import math
import multiprocessing
import resource

import numpy as np

from plmb_tracker.evaluation.metrics import score
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import MODES
from plmb_tracker.sim.scenes import simulate


def peak_megabytes():
    """Return this process's peak resident memory."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def crowd(mode, targets):
    """Track a crowd at the density of crowd_100."""
    half = 100 * math.sqrt(targets)
    settings = load_settings("crowd_100").updated(
        {
            "mode": mode,
            "area": [-half, half] * 2,
            "sensor": {"view_sigma": 2 * half, "clutter": [targets / 100, targets]},
            "birth": {"initial": targets, "rate": [targets * 1e-4, targets * 3e-3]},
        }
    )
    scene = {"targets": targets, "half_width": half, "view_sigma": 2 * half, "clutter": targets / 5}
    runner, truths, reports = Runner(settings), [], []
    for truth, scans in simulate("crowd_100", 0, **scene):
        tracks = next(iter(runner.step(truth.stamp, scans).values()))
        truths.append(truth)
        reports.append(type(truth)(tracks.stamp, tracks.ids.copy(), tracks.positions))
    cost = f"{1e3 * runner.cpu_seconds / runner.rounds:.1f} ms a round, {peak_megabytes():.0f} MB"
    print(
        f"{targets} targets: {cost}, OSPA(2) {score(truths, reports)['ospa2']:.1f}",
        dict(runner.drops),
    )


def clump(mode, detections):
    """Give each of four sensors a scan within one gate, round after round."""
    settings = load_settings("crowd_100").updated({"mode": mode})
    runner, rng, slowest = Runner(settings), np.random.default_rng(0), 0.0
    for stamp in range(10**9, 21 * 10**9, 10**9):
        scans = [
            Scan(name, stamp, rng.normal(0, 5, (detections, 2))) for name in settings.sensor_names
        ]
        before = runner.cpu_seconds
        runner.step(stamp, scans)
        slowest = max(slowest, runner.cpu_seconds - before)
    cost = f"slowest round {1e3 * slowest:.0f} ms, {peak_megabytes():.0f} MB"
    print(f"{detections} detections a scan: {cost}", dict(runner.drops))


def endurance(mode, rounds):
    """Run Case B with births that never stop, and report every tenth of the way."""
    runner = Runner(load_settings("case_b").updated({"mode": mode}))
    spent, least, reported = 0.0, math.inf, 0
    for truth, scans in simulate("case_b", 0, steps=rounds, births_until=math.inf, birth_rate=0.05):
        tracks = next(iter(runner.step(truth.stamp, scans).values()))
        least = np.linalg.eigvalsh(tracks.covariances).min(initial=least)
        reported += len(tracks)
        if runner.rounds % (part := rounds // 10) == 0:
            cost = f"{1e3 * (runner.cpu_seconds - spent) / part:.2f} ms, {peak_megabytes():.1f} MB"
            state = f"{reported / part:.1f} tracks, least eigenvalue {least:.2g}"
            print(f"round {runner.rounds}: {cost}, {state}", flush=True)
            spent, least, reported = runner.cpu_seconds, math.inf, 0


def main():
    """Run the chosen measurement."""
    jobs = {
        "crowds": (crowd, (100, 1000, 10_000)),
        "clump": (clump, (2000,)),
        "endurance": (endurance, (100_000,)),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", choices=jobs)
    parser.add_argument("--mode", choices=MODES, default="centralized")
    arguments = parser.parse_args()
    function, sizes = jobs[arguments.job]
    for size in sizes:
        process = multiprocessing.Process(target=function, args=(arguments.mode, size))
        process.start()
        process.join()
        if process.exitcode:
            raise SystemExit(process.exitcode)


if __name__ == "__main__":
    main()
