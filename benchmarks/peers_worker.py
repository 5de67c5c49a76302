"""Run one tracker on one scene for peers.py, in that tracker's own Python. Needs only NumPy.

    python peers_worker.py ADAPTER scene.json result.json

An adapter is a module with a class Tracker(scene), whose step(time, scans) takes a
(sensor position, detections) pair for each sensor and returns the ids and positions of its tracks.
"""

import importlib
import json
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

Scans = list[tuple[np.ndarray, np.ndarray]]
Report = tuple[ArrayLike, ArrayLike]


def motion(scene: SimpleNamespace) -> tuple[np.ndarray, np.ndarray]:
    """Return the true transition and process noise over one period, for x, y, vx, vy."""
    step = scene.period
    kick = np.array([step / 2, 1.0]) * scene.acceleration * np.sqrt(step)
    return np.kron([[1.0, step], [0.0, 1.0]], np.eye(2)), np.kron(np.outer(kick, kick), np.eye(2))


def peak_megabytes() -> float:
    """Return this process's peak resident memory. getrusage would include its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main(adapter: str, scene_file: str, result_file: str) -> None:
    """Write the tracks of each round, the CPU time in tracking alone, and the peak memory."""
    with open(scene_file) as lines:
        scene = SimpleNamespace(**json.loads(next(lines)))
        tracker = importlib.import_module(adapter).Tracker(scene)
        frames, seconds = [], 0.0
        for number, line in enumerate(lines, start=1):
            scans = [(np.array(at), np.reshape(seen, (-1, 2))) for at, seen in json.loads(line)]
            start = time.process_time()
            ids, positions = tracker.step(number * scene.period, scans)
            seconds += time.process_time() - start
            frames.append((np.array(ids), np.array(positions, float)))
    result = {"seconds": seconds, "megabytes": peak_megabytes()}
    result["frames"] = [(ids.tolist(), positions.tolist()) for ids, positions in frames]
    Path(result_file).write_text(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
