"""Pictures of truth and tracks seen from above, still or animated."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from tqdm import tqdm

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.evaluation.pairing import Frame, paths_of
from plmb_tracker.files.output import PICTURE_SUFFIXES, whole_output
from plmb_tracker.inputs.raw_returns import RawReturns
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth

_MOST_IMAGES, _IMAGES_A_SECOND, _TRAIL_IMAGES = 100, 10, 20
_MOST_DOTS = 50_000
_TRUTH, _DETECTION, _SENSOR, _RAY = "0.78", "0.55", "black", "tan"
_RETURN = "0.62"
# For the returns of several sensors. They are pale, so that no wall looks like a track.
_TINTS = ("#7fa8d8", "#e8a870", "#86c28a", "#c79ad6", "#d98c96", "#b8b468")
_STRAYS = 0.005  # the share of the returns that may lie beyond each edge of the picture
_TRACK_COLOURS = to_rgba_array([f"C{n}" for n in range(10) if n != 7])  # C7 is grey, as the truth


class _Paths:
    """Each identity's positions in order of time."""

    def __init__(self, frames: Iterable[Frame]) -> None:
        paths = paths_of(sorted(frames, key=lambda frame: frame.stamp)).values()
        self.stamps = [stamps for _, stamps, _ in paths]
        self.points = [points[:, :2] for _, _, points in paths]

    def trails(self, start: int, since: int, end: int) -> tuple[list[int], list[Array], Array]:
        """Return the numbers, points from `start` and last points of the paths seen `since`."""
        numbers, trails = [], []
        for number, (stamps, points) in enumerate(zip(self.stamps, self.points)):
            first, recent, stop = stamps.searchsorted([start, since, end + 1])
            if recent < stop:
                numbers.append(number)
                trails.append(points[first:stop])
        return numbers, trails, np.array([trail[-1] for trail in trails]).reshape(-1, 2)


class _Picture:
    """A figure with fixed limits, on which any stretch of time can be drawn."""

    def __init__(
        self,
        truth: Sequence[Frame],
        tracks: Sequence[Frame],
        scans: Sequence[Scan],
        returns: RawReturns,
        inches: float,
    ) -> None:
        self.stamps = sorted({item.stamp for items in (truth, tracks, scans) for item in items})
        if not self.stamps:
            raise InputError("nothing to draw: the inputs have no rows")
        self._truth, self._tracks = _Paths(truth), _Paths(tracks)
        self._sensors = _Paths(
            Truth(s.stamp, np.array([s.sensor]), np.array([s.sensor_position[:2]]))
            for s in scans
            if s.sensor_position is not None
        )
        self._returns, by_sensor = returns, returns.between()
        everywhere = np.vstack([np.empty((0, 2)), *by_sensor.values()])
        tints = itertools.cycle(_TINTS if len(by_sensor) > 1 else [_RETURN])
        self._tints = dict(zip(by_sensor, tints))
        self._has_returns = len(everywhere) > 0
        self._detection_colour = _SENSOR if self._has_returns else _DETECTION
        self._scans = [scan for scan in scans if len(scan.positions)]
        self._camera_scans = [scan for scan in scans if scan.rays is not None]
        self.figure = Figure(figsize=(inches, inches * 1.05))
        self._axes: Axes = self.figure.add_axes((0.15, 0.16, 0.81, 0.77))
        # Clutter can lie far outside the scene, so it sets the limits only if nothing else does.
        paths = self._truth.points + self._tracks.points
        points = self._sensors.points + (paths or [s.positions[:, :2] for s in self._scans])
        if self._has_returns:
            points.append(np.quantile(everywhere, [_STRAYS, 1 - _STRAYS], axis=0))
        extent = np.vstack(points or [np.zeros(2)])
        centre = (extent.max(axis=0) + extent.min(axis=0)) / 2
        reach = 0.54 * np.ptp(extent, axis=0).max() or 1.0
        x_limits, y_limits = zip(centre - reach, centre + reach)
        self._axes.set(xlim=x_limits, ylim=y_limits, xlabel="x, m", ylabel="y, m", aspect="equal")
        self._ray_length = 3 * reach  # across the whole picture
        self._add_legend()

    def draw(self, title: str, start: int, since: int, end: int) -> None:
        """Draw what was there between `since` and `end`, with its trail from `start`."""
        axes = self._axes
        for drawn in list(axes.collections):
            drawn.remove()
        for sensor, points in self._returns.between(since, end).items():
            (x, y), size, tint = points.T, 0.6 if start == since else 3.0, self._tints[sensor]
            axes.scatter(x, y, s=size, c=tint, alpha=0.4, lw=0, zorder=0, rasterized=True)
        if dots := [s.positions[:, :2] for s in self._scans if since <= s.stamp <= end]:
            x, y = np.vstack(dots)[:: 1 + sum(map(len, dots)) // _MOST_DOTS].T
            size = 1.5 if start == since else 6
            axes.scatter(x, y, s=size, c=self._detection_colour, alpha=0.5, lw=0, rasterized=True)
        # The rays of a whole run would cover everything, so each camera shows its last.
        for scan in {s.sensor: s for s in self._camera_scans if since <= s.stamp <= end}.values():
            axes.add_collection(LineCollection(_rays(scan, self._ray_length), colors=_RAY, lw=0.6))
        _, trails, heads = self._sensors.trails(start, since, end)
        axes.add_collection(LineCollection(trails, colors=_SENSOR, lw=0.9, ls=":"))
        axes.scatter(heads[:, 0], heads[:, 1], s=45, c=_SENSOR, marker="^", zorder=5)
        scale = min(1.0, 6 / np.sqrt(max(len(self._truth.points), len(self._tracks.points), 1)))
        _, trails, heads = self._truth.trails(start, since, end)
        axes.add_collection(LineCollection(trails, colors=_TRUTH, lw=5 * scale, capstyle="round"))
        axes.scatter(heads[:, 0], heads[:, 1], s=110 * scale**2, c=_TRUTH, lw=0, zorder=2)
        numbers, trails, heads = self._tracks.trails(start, since, end)
        colours = _TRACK_COLOURS[np.array(numbers, int) % len(_TRACK_COLOURS)]
        axes.add_collection(LineCollection(trails, colors=colours, lw=1.4 * scale**0.5, zorder=3))
        axes.scatter(heads[:, 0], heads[:, 1], s=22 * scale, c=colours, lw=0, zorder=4)
        # A title may hold a user's names, which are not to be read as mathematics or TeX.
        literal = title.replace("$", r"\$")
        # A fixed height spares a costly layout. The pad clears the offset of far coordinates.
        axes.set_title(literal, y=1.0, pad=16, usetex=False)

    def _add_legend(self) -> None:
        dot = self._detection_colour
        entries = [
            (self._truth.points, Line2D([], [], c=_TRUTH, lw=5, label="truth")),
            (self._tracks.points, Line2D([], [], c="C0", marker=".", label="tracks")),
            (self._sensors.points, Line2D([], [], c=_SENSOR, marker="^", ls=":", label="sensors")),
            (self._scans, Line2D([], [], c=dot, marker=".", lw=0, label="detections")),
            (self._camera_scans, Line2D([], [], c=_RAY, lw=0.6, label="last rays")),
        ]
        handles = [handle for shown, handle in entries if shown]
        for sensor, tint in list(self._tints.items())[: len(_TINTS)]:
            name = sensor.replace("$", r"\$") if len(self._tints) > 1 else "raw scans"
            handles.append(Line2D([], [], c=tint, marker=".", lw=0, label=name))
        if handles:
            self.figure.legend(
                handles=handles, loc="lower center", ncol=4, columnspacing=1, frameon=False
            )


def _rays(scan: Scan, length: float) -> list[Array]:
    start = np.zeros(2) if scan.sensor_position is None else scan.sensor_position[:2]
    angles = np.empty(0) if scan.rays is None else scan.rays.bearings + (scan.sensor_yaw or 0.0)
    return [start + np.outer((0, length), (np.cos(angle), np.sin(angle))) for angle in angles]


def check_picture_name(path: Path | str) -> None:
    """Raise InputError unless the name says what kind of picture to write."""
    if Path(os.path.realpath(path)).suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"{path}: end the name in .png, .svg, .pdf, .jpg or, to animate, .gif")


def plot_tracks(
    path: Path | str,
    truth: Iterable[Frame],
    tracks: Iterable[Frame],
    scans: Iterable[Scan] = (),
    title: str = "",
    returns: RawReturns | None = None,
) -> None:
    """Write the whole run as one picture, or as an animation if the name ends in .gif."""
    check_picture_name(path)
    animated = Path(path).suffix.lower() == ".gif"
    inches = 6.0 if animated else 7.0
    picture = _Picture(list(truth), list(tracks), list(scans), returns or RawReturns(), inches)
    stamps = picture.stamps
    if not animated:
        picture.draw(title, stamps[0], stamps[0], stamps[-1])
        with whole_output(path) as draft:
            picture.figure.savefig(draft, dpi=110)
        return
    chosen = np.linspace(0, len(stamps) - 1, min(len(stamps), _MOST_IMAGES)).round().astype(int)
    ends = [stamps[index] for index in chosen]
    writer = PillowWriter(fps=_IMAGES_A_SECOND)
    with whole_output(path) as draft, writer.saving(picture.figure, str(draft), dpi=90):
        for index, end in enumerate(tqdm(ends, unit="image", disable=None, leave=False)):
            since = ends[index - 1] + 1 if index else stamps[0]
            start = ends[index - _TRAIL_IMAGES] if index >= _TRAIL_IMAGES else stamps[0] - 1
            picture.draw(f"{title}  {(end - stamps[0]) / 1e9:.1f} s".strip(), start, since, end)
            writer.grab_frame()
