"""Score `plmb track` on real recordings, as a ratio to a Kalman tracker tuned for each rig.

    python benchmarks/recordings.py FOLDER [--rigs FILE] [--columns nothing period]

FOLDER has a folder for each recording, with detections.csv and truth.csv. The rigs file says which
recordings belong together, and how they are scored. A rig with no recording is left out.
"""

from __future__ import annotations

import argparse
import bisect
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml
from recordings_kalman import Tuning, kalman_tracks
from scipy.stats import gmean

from plmb_tracker.evaluation.metrics import score
from plmb_tracker.files.csv.reading import Detections, read_positions
from plmb_tracker.models.truth import Truth
from plmb_tracker.times import SECOND

# What `plmb track` is given, and whether it smooths.
COLUMNS = {
    "nothing": ("nothing", False),
    "period": ("period", False),
    "configuration": ("configuration", False),
    "nothing_smoothed": ("nothing", True),
    "configuration_smoothed": ("configuration", True),
}
SAME_TIME = 2 * SECOND // 1000  # a report this little after a time counts as made at it


@dataclass(frozen=True)
class Rig:
    """One entry of the rigs file."""

    folders: str
    period: float
    cutoff: float
    kalman: dict[str, float]
    config: str | None = None
    annotated: dict[str, float] | None = None


class Recording:
    """Scores any tracker at the same times: the multiples of the rig's period."""

    def __init__(self, folder: Path, rig: Rig) -> None:
        self._rig, self._detections = rig, folder / "detections.csv"
        self._scans, self._period = list(Detections(self._detections)), round(rig.period * SECOND)
        self._truth = read_positions(folder / "truth.csv")
        first, last = (round(self._truth[end].stamp / self._period) for end in (0, -1))
        self._stamps = [number * self._period for number in range(first, last + 1)]

    def kalman_score(self) -> float:
        """Return the Kalman tracker's OSPA(2)."""
        reports = kalman_tracks(self._scans, self._period, Tuning(**self._rig.kalman))
        found = {report.stamp: report for report in reports}
        return self._ospa2(found.get(stamp) or no_tracks(stamp) for stamp in self._stamps)

    def plmb_score(self, given: str, smooth: bool) -> float:
        """Return the OSPA(2) of `plmb track`."""
        with tempfile.TemporaryDirectory() as folder:
            out, period_only = Path(folder, "tracks.csv"), Path(folder, "period.yaml")
            period_only.write_text(f"period: {self._rig.period}\n")
            config = {"period": period_only, "configuration": self._rig.config}.get(given)
            command = [sys.executable, "-m", "plmb_tracker.cli", "track", self._detections]
            command += ["--out", out, *["--smooth"] * smooth, *["--config", config] * bool(config)]
            ended = subprocess.run(command, capture_output=True, text=True, check=False)
            if ended.returncode:
                sys.exit(f"plmb track failed on {self._detections}:\n{ended.stderr}")
            reports = read_positions(out)
        return self._ospa2(latest(reports, stamp) for stamp in self._stamps)

    def _ospa2(self, tracks: Iterable[Truth]) -> float:
        sides = (map(self._annotated, side) for side in (self._truth, tracks))
        return score(*sides, self._rig.cutoff)["ospa2"]

    def _annotated(self, frame: Truth) -> Truth:
        """Drop what lies where nobody wrote down the truth."""
        sector = self._rig.annotated
        if not sector:
            return frame
        scan = self._scans[max(count_until(self._scans, frame.stamp) - 1, 0)]
        x, y = (frame.positions[:, :2] - scan.sensor_position[:2]).T
        seen = (x + 1j * y) * np.exp(-1j * scan.sensor_yaw)
        inside = (abs(seen) <= sector["reach"]) & (abs(np.angle(seen)) <= sector["half_angle"])
        return Truth(frame.stamp, frame.ids[inside], frame.positions[inside])


def no_tracks(stamp: int) -> Truth:
    """Return an empty report."""
    return Truth(stamp, np.empty(0, int), np.empty((0, 2)))


def count_until(stamped: list, stamp: int) -> int:
    """Return how many of these sorted scans or reports have come by a time."""
    return bisect.bisect(stamped, stamp + SAME_TIME, key=lambda item: item.stamp)


def latest(reports: list[Truth], stamp: int) -> Truth:
    """Return the last report, extrapolated. Told nothing, the tracker chooses its own period."""
    count = count_until(reports, stamp)
    if not count:
        return no_tracks(stamp)
    report = reports[count - 1]
    moved = report.positions + report.velocities * (stamp - report.stamp) / SECOND
    return Truth(stamp, report.ids, moved[:, :2])


def ratios(rig: Rig, folders: list[Path], columns: list[str]) -> tuple[float, dict[str, float]]:
    """Return the Kalman tracker's mean OSPA(2), and ours over it in each column that applies."""
    recordings = [Recording(folder, rig) for folder in folders]
    kalman = np.mean([recording.kalman_score() for recording in recordings])
    return kalman, {
        column: np.mean([each.plmb_score(*COLUMNS[column]) for each in recordings]) / kalman
        for column in columns
        if rig.config or COLUMNS[column][0] != "configuration"
    }


def print_row(cells: list[str], found: dict[str, float], columns: list[str]) -> None:
    """Print a line of Markdown."""
    cells = cells + [f"{found[column]:.2f}" if column in found else "" for column in columns]
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Print a row for each rig, and their geometric mean."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--rigs", type=Path, default=Path(__file__).with_suffix(".yaml"))
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS))
    arguments = parser.parse_args()
    columns = arguments.columns
    rigs = {name: Rig(**row) for name, row in yaml.safe_load(arguments.rigs.read_text()).items()}
    folders = {
        name: sorted(path.parent for path in arguments.folder.glob(f"{rig.folders}/truth.csv"))
        for name, rig in rigs.items()
    }
    if not any(folders.values()):
        parser.error(f"{arguments.folder} has no recording that {arguments.rigs} names")

    titles = [column.replace("_", ", ").capitalize() for column in columns]
    print_row(["Rig (recordings)", "Cut-off, m", "Kalman, m", *titles], {}, [])
    print("|---|" + "--:|" * (2 + len(columns)))
    rows = []
    for name, rig in rigs.items():
        if folders[name]:
            kalman, found = ratios(rig, folders[name], columns)
            cells = [f"{name} ({len(folders[name])})", f"{rig.cutoff:g}", f"{kalman:.3g}"]
            print_row(cells, found, columns)
            rows.append(found)
    means = {c: gmean([row[c] for row in rows if c in row]) for c in set().union(*rows)}
    print_row(["Geometric mean", "", ""], means, columns)


if __name__ == "__main__":
    main()
