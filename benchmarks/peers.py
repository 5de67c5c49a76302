"""Run this tracker beside Norfair and Stone Soup on the same scenes, and print a table.

    python benchmarks/peers.py [--scenes case_b crowd_100] [--trackers sequential norfair]

Each run is a process of its own, on one thread. CPU time is that of tracking alone, summed over
all nodes; memory is the process's peak, with its imports. Times drift, so trust only the ratios
of one run. Each peer is installed into build/peers/ on first use, unless its Python is given.
"""

import argparse
import dataclasses
import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np
from tqdm import tqdm

from plmb_tracker.evaluation.metrics import score
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import SCENES, simulate

HERE = Path(__file__).resolve().parent
PEERS = {"norfair": "norfair==2.3.0", "stonesoup": "stonesoup==1.9.1"}
MODES = ("sequential", "centralized")
TRACKERS = (*MODES, "norfair", "stonesoup_gnn", "stonesoup_phd")
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}


def python_of(tracker, arguments):
    """Return the interpreter that has the tracker. Norfair needs NumPy 1, so each has its own."""
    if tracker in MODES:
        return sys.executable
    peer = tracker.partition("_")[0]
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
    return python


def environment(tracker):
    """Return the variables of a run. A peer must not see this environment's packages."""
    hidden = set() if tracker in MODES else {"PYTHONPATH"}
    return {key: value for key, value in os.environ.items() if key not in hidden} | ONE_THREAD


def measure(tracker, python, name, steps, cpu_limit):
    """Return CPU ms a round, OSPA(2), peak MB and the rounds done, for one run."""
    scene = SCENES[name]
    description = dataclasses.asdict(dataclasses.replace(scene, scripted=())) | {
        "family": "case_b" if name.startswith("case_b") else name,
        "places": [target.position for target in scene.scripted],
        "mode": tracker,
    }
    rounds = ([(s.sensor_position.tolist(), s.positions.tolist()) for s in at] for _, at in steps)
    adapter = "peers_plmb" if tracker in MODES else f"peers_{tracker}"
    with tempfile.TemporaryDirectory() as folder:
        scene_file, result_file = Path(folder, "scene.json"), Path(folder, "result.json")
        scene_file.write_text("\n".join(map(json.dumps, (description, *rounds))))
        worker = [HERE / "peers_worker.py", adapter, scene_file, result_file, str(cpu_limit)]
        subprocess.run([python, *worker], check=True, env=environment(tracker))
        result = json.loads(result_file.read_text())
    truths, tracks = [], []
    for (truth, _), (ids, positions) in zip(steps, result["frames"]):
        positions = np.reshape(positions, (-1, 2))
        # The peers know of no area, so nobody is charged for tracks that have left it.
        inside = (np.abs(positions) <= scene.half_width).all(axis=1)
        truths.append(truth)
        tracks.append(Truth(truth.stamp, np.array(ids)[inside], positions[inside]))
    milliseconds = 1000 * result["seconds"] / len(tracks)
    return milliseconds, score(truths, tracks)["ospa2"], result["megabytes"], len(tracks)


def table_rows(name, results):
    """Yield a scene's Markdown rows."""
    means = {tracker: np.mean(runs, axis=0) for tracker, runs in results.items()}
    for tracker, (milliseconds, ospa2, _, rounds) in means.items():
        ratio = f"{milliseconds / means['norfair'][0]:.3f}" if "norfair" in means else ""
        peak = max(run[2] for run in results[tracker])
        if rounds < SCENES[name].steps:
            tracker += f", stopped after {rounds:.0f} rounds"
        cells = name, tracker, f"{milliseconds:.2f}", ratio, f"{ospa2:.1f}", f"{peak:.0f}"
        yield f"| {' | '.join(cells)} |"


def main():
    """Run every tracker on a seed before the next seed, so that drift hits all alike."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--scenes", nargs="+", choices=SCENES, default=["case_b", "crowd_100", "crowd_1000"]
    )
    parser.add_argument("--trackers", nargs="+", choices=TRACKERS, default=TRACKERS)
    parser.add_argument("--runs", type=int, default=5, help="seeds from 0; a crowd has only one")
    parser.add_argument("--limit", type=float, default=150, help="CPU s after which a run stops")
    for peer in PEERS:
        parser.add_argument(f"--{peer}", metavar="PYTHON", help=f"one that has {PEERS[peer]}")
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be 1 or more")
    pythons = {tracker: python_of(tracker, arguments) for tracker in arguments.trackers}

    print("| Scene | Tracker | CPU ms a round | Ratio to Norfair | OSPA(2), m | Peak MB |")
    print("|---|---|--:|--:|--:|--:|", flush=True)
    for name in arguments.scenes:
        results = {tracker: [] for tracker in pythons}
        seeds = range(1 if SCENES[name].targets else arguments.runs)
        work = [(seed, tracker) for seed in seeds for tracker in pythons]
        for seed, tracker in tqdm(work, name, disable=None, leave=False):
            steps = list(simulate(name, seed))
            results[tracker].append(
                measure(tracker, pythons[tracker], name, steps, arguments.limit)
            )
        print("\n".join(table_rows(name, results)), flush=True)


if __name__ == "__main__":
    main()
