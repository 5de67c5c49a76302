"""This tracker for peers.py, run as `plmb track` runs it, with the shipped configuration."""

from types import SimpleNamespace

from peers_worker import Report, Scans

from plmb_tracker import Scan
from plmb_tracker.files.config_file import load_settings, shipped_path
from plmb_tracker.network.runner import Runner


class Tracker:
    """All nodes of the mode, in this process."""

    def __init__(self, scene: SimpleNamespace) -> None:
        settings = load_settings(shipped_path(scene.family)).updated({"mode": scene.mode})
        self._names, self._runner = settings.sensor_names, Runner(settings)

    def step(self, time: float, scans: Scans) -> Report:
        """Run one round."""
        stamp = round(time * 1e9)
        batch = [Scan(name, stamp, seen, at) for name, (at, seen) in zip(self._names, scans)]
        (tracks,) = self._runner.step(stamp, batch).values()
        return tracks.ids, tracks.positions
