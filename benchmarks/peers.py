"""Run this tracker beside Norfair and Stone Soup on the same scenes, and print a table.

    python benchmarks/peers.py [--scenes case_b crowd_100] [--trackers sequential norfair]

Each run is a process of its own, on one thread, and goes to the scene's end. CPU time is that of
tracking alone, summed over all nodes; memory is the process's peak, with its imports. Times drift,
so trust only the ratios of one table. Each peer is installed into a virtual environment of its own
in build/peers/ on first use, unless its Python is given.
"""

from __future__ import annotations

import argparse
import dataclasses
import json
import math
import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import sem
from tqdm import tqdm

from plmb_tracker import Scan
from plmb_tracker.evaluation.metrics import score
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import SCENES, simulate

HERE = Path(__file__).resolve().parent
PEERS = {"norfair": "norfair==2.3.0", "stonesoup": "stonesoup==1.9.1"}
ADAPTERS = {
    "sequential": "peers_plmb",
    "centralized": "peers_plmb",
    "norfair": "peers_norfair",
    "norfair_filterpy": "peers_norfair",
    "stonesoup_gnn": "peers_stonesoup_gnn",
    "stonesoup_phd": "peers_stonesoup_phd",
}
YARDSTICK = "norfair"  # the fastest peer
LARGEST = "crowd_1000"  # has fewer seeds, and by default no Stone Soup, which takes minutes a seed
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}


class Run(NamedTuple):
    """One tracker on one seed."""

    milliseconds: float  # of CPU a round
    ospa2: float
    megabytes: float


def peer_of(tracker: str) -> str | None:
    """Return the package that a tracker comes from, or None for ours."""
    package = tracker.partition("_")[0]
    return package if package in PEERS else None


def python_of(tracker: str, arguments: argparse.Namespace) -> str:
    """Return the interpreter that has the tracker. Norfair needs NumPy 1, so each has its own."""
    peer = peer_of(tracker)
    if not peer:
        return sys.executable
    if getattr(arguments, peer):
        return getattr(arguments, peer)
    folder = HERE.parent / "build" / "peers" / peer
    python, ready = folder / "bin" / "python", folder / PEERS[peer]
    if not ready.exists():
        print(f"Installing {PEERS[peer]} into {folder}", file=sys.stderr)
        venv.create(folder, with_pip=True, clear=True)
        install = [python, "-m", "pip", "install", "--quiet", PEERS[peer]]
        subprocess.run(install, check=True, env=environment(tracker))
        ready.touch()
    return str(python)


def environment(tracker: str) -> dict[str, str]:
    """Return the variables of a run. A peer must not see this environment's packages."""
    hidden = {"PYTHONPATH"} if peer_of(tracker) else set()
    return {key: value for key, value in os.environ.items() if key not in hidden} | ONE_THREAD


def measure(tracker: str, python: str, name: str, steps: list[tuple[Truth, list[Scan]]]) -> Run:
    """Run a tracker on one seed of a scene."""
    scene = SCENES[name]
    description = dataclasses.asdict(dataclasses.replace(scene, scripted=())) | {
        "family": "case_b" if name.startswith("case_b") else name,
        "places": [target.position for target in scene.scripted],
        "mode": tracker,
    }
    rounds = ([(s.sensor_position.tolist(), s.positions.tolist()) for s in at] for _, at in steps)
    with tempfile.TemporaryDirectory() as folder:
        scene_file, result_file = Path(folder, "scene.json"), Path(folder, "result.json")
        scene_file.write_text("\n".join(map(json.dumps, (description, *rounds))))
        worker = [HERE / "peers_worker.py", ADAPTERS[tracker], scene_file, result_file]
        subprocess.run([python, *worker], check=True, env=environment(tracker))
        result = json.loads(result_file.read_text())
    tracks = []
    for (truth, _), (ids, positions) in zip(steps, result["frames"]):
        positions = np.reshape(positions, (-1, 2))
        # The peers do not end a track at the area's edge, so nobody is charged for those beyond.
        inside = (np.abs(positions) <= scene.half_width).all(axis=1)
        tracks.append(Truth(truth.stamp, np.array(ids)[inside], positions[inside]))
    ospa2 = score([truth for truth, _ in steps], tracks)["ospa2"]
    return Run(1000 * result["seconds"] / len(steps), ospa2, result["megabytes"])


def with_error(values: Sequence[float], digits: int) -> str:
    """Return the mean to so many significant digits, and its standard error to the same place."""
    mean = np.mean(values)
    decimals = max(0, digits - 1 - math.floor(math.log10(mean))) if mean else 0
    if len(values) == 1:
        return f"{mean:.{decimals}f}"
    error = max(sem(values), 10.0**-decimals)  # never rounded to 0
    return f"{mean:.{decimals}f} ± {error:.{decimals}f}"


def table_rows(name: str, results: dict[str, list[Run]]) -> Iterator[str]:
    """Yield a scene's Markdown rows. A ratio is taken within each seed, which cancels drift."""
    for tracker, runs in results.items():
        milliseconds, ospa2, megabytes = np.transpose(runs)
        ratio = "1" if tracker == YARDSTICK else ""
        if not ratio and YARDSTICK in results:
            ratio = with_error(milliseconds / [run.milliseconds for run in results[YARDSTICK]], 2)
        figures = with_error(milliseconds, 3), ratio, with_error(ospa2, 3), f"{megabytes.max():.0f}"
        yield f"| {name} ({len(runs)}) | {tracker} | {' | '.join(figures)} |"


def parsed_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--scenes", nargs="+", choices=SCENES, default=["case_b", "crowd_100", LARGEST]
    )
    parser.add_argument(
        "--trackers",
        nargs="+",
        choices=ADAPTERS,
        help=f"default: all, but no Stone Soup on {LARGEST}",
    )
    parser.add_argument("--runs", type=int, default=10, help="seeds from 0 (default: 10)")
    parser.add_argument("--largest-runs", type=int, default=3, help=f"of {LARGEST} (default: 3)")
    for peer in PEERS:
        parser.add_argument(f"--{peer}", metavar="PYTHON", help=f"one that has {PEERS[peer]}")
    arguments = parser.parse_args()
    if min(arguments.runs, arguments.largest_runs) < 1:
        parser.error("--runs and --largest-runs must be 1 or more")
    return arguments


def main() -> None:
    """Run every tracker on a seed before the next seed, so that drift hits all alike."""
    arguments = parsed_arguments()
    print("| Scene (seeds) | Tracker | CPU ms a round | Ratio to norfair | OSPA(2), m | Peak MB |")
    print("|---|---|--:|--:|--:|--:|", flush=True)
    for name in arguments.scenes:
        trackers = arguments.trackers or [
            tracker for tracker in ADAPTERS if (name, peer_of(tracker)) != (LARGEST, "stonesoup")
        ]
        pythons = {tracker: python_of(tracker, arguments) for tracker in trackers}
        results: dict[str, list[Run]] = {tracker: [] for tracker in trackers}
        seeds = range(arguments.largest_runs if name == LARGEST else arguments.runs)
        for seed in tqdm(seeds, name, disable=None, leave=False):
            steps = list(simulate(name, seed))
            for tracker, python in pythons.items():
                results[tracker].append(measure(tracker, python, name, steps))
        print("\n".join(table_rows(name, results)), flush=True)


if __name__ == "__main__":
    main()
