"""Print OSPA(2) of the shipped configurations, and what each extension is worth.

    python benchmarks/accuracy.py modes|ablation [--runs 20] [--recording FOLDER CONFIG [CUTOFF]]...

A recording is a folder with detections.csv and truth.csv. Its cut-off is 1 m unless one is given.
"""

import argparse
import math
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import chi2
from tqdm import tqdm

from plmb_tracker.evaluation.metrics import CUTOFF, score
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.network.runner import track
from plmb_tracker.settings import MODES
from plmb_tracker.sim.scenes import simulate

SCENES = {
    "case_a": "case_a",
    "case_b": "case_b",
    "case_b_cluttered": "case_b",
    "case_b_dim": "case_b",
    "crowd_100": "crowd_100",
}
SHIPPED, UNCONFIGURED = "as shipped", "no configuration"
# The settings that switch each extension off, or a function of the shipped ones that gives them.
ABLATIONS = {
    "association under the share": {"filter.association": "share"},
    "no innovation volume": {"filter.innovation_volume": False},
    "d_s = 1 everywhere": {"filter.detection_follows_view": False},
    "no confirmation": {"filter.confirm": 1.0},
    "no merging of duplicates": {"filter.duplicate": 1.0},
    "nothing learned": {"sensor.learn": False, "sensor.learn_bias": False},
    "clutter rate not learned": lambda s: {
        "sensor.clutter": math.sqrt(math.prod(s.sensor.clutter))
    },
    "detection not learned": lambda s: {"sensor.detection": sum(s.sensor.detection) / 2},
    "bias not learned": {"sensor.learn_bias": False},
    "birth rate not learned": lambda s: {
        "birth.rate": s.birth.rate[1],
        "birth.place_presence": s.birth.place_presence[1],
    },
    "motion not learned": lambda s: {
        "motion.acceleration": s.motion.acceleration,
        "birth.speed": s.birth.speed,
    },
    "no standing still": {"motion.switch": 0.0},
    "no random walk": {"motion.wander": 0.0},
    "unseen targets not remembered": {"birth.memory": 1.0},
    "no targets expected at the start": {"birth.initial": 0.0},
    "no dormant tracks": {"filter.keep": 0.0},
    "undetected tracks always shown": {"filter.show": 1e6},
}
# These have no setting, so the fields are taken out of the scans.
IGNORED = {"scores ignored": ("scores",), "classes and sizes ignored": ("categories", "sizes")}


class Source(NamedTuple):
    """A scene or a recording's folder, its configuration, and its cut-off in m."""

    name: str
    config: str
    cutoff: float


def open_detections(source):
    """Return a recording as `plmb track` opens it with no configuration."""
    return open_input(Path(source.name, "detections.csv"), None)


def load(source, seed):
    """Return the truth and the scans."""
    if source.name in SCENES:
        steps = list(simulate(source.name, seed))
        return [truth for truth, _ in steps], [scan for _, scans in steps for scan in scans]
    return read_positions(Path(source.name, "truth.csv")), list(open_detections(source).scans())


def coverage(truths, reports, cutoff):
    """Return the share of true positions inside their track's 95 % ellipse."""
    by_stamp, inside = {truth.stamp: truth.positions for truth in truths}, []
    for tracks in reports:
        if len(tracks) and len(positions := by_stamp.get(tracks.stamp, ())):
            distance = np.minimum(cdist(positions, tracks.positions), cutoff)
            for i, j in zip(*linear_sum_assignment(distance**2)):
                error = positions[i] - tracks.positions[j]
                if distance[i, j] < cutoff:
                    inside.append(error @ np.linalg.solve(tracks.covariances[j, :2, :2], error))
    return np.mean(np.array(inside) < chi2.ppf(0.95, 2)) if inside else np.nan


def varied(source, variant, scans):
    """Return a variant's settings and scans, or None if it does not apply to the source."""
    shipped = load_settings(source.config)
    if variant == SHIPPED:
        return shipped, scans
    if variant in MODES:
        return shipped.updated({"mode": variant}), scans
    if variant == UNCONFIGURED:
        if source.name in SCENES:  # `plmb reproduce` has this row
            return None
        recording = open_detections(source)
        return recording.settings.updated(recording.survey().values), scans
    if variant in IGNORED:
        fields = IGNORED[variant]
        if all(getattr(scan, field) is None for scan in scans for field in fields):
            return None
        return shipped, [replace(scan, **dict.fromkeys(fields)) for scan in scans]
    changes = ABLATIONS[variant]
    settings = shipped.updated(changes(shipped) if callable(changes) else changes)
    return None if settings == shipped else (settings, scans)


def run(source, variant, seed):
    """Return OSPA(2) and the coverage, or NaN if the variant does not apply."""
    truths, scans = load(source, seed)
    if (chosen := varied(source, variant, scans)) is None:
        return math.nan, math.nan
    settings, scans = chosen
    reports = list(track(scans, settings))
    return score(truths, reports, source.cutoff)["ospa2"], coverage(truths, reports, source.cutoff)


def measured(pool, sources, runs, variant):
    """Return for each source an array with a row for each seed: OSPA(2) and the coverage."""
    jobs = []
    for source in sources:
        seeds = max(runs // (4 if source.name == "crowd_100" else 1), 1)
        seeds = range(seeds if source.name in SCENES else 1)
        jobs.append(pool.map_async(partial(run, source, variant), seeds, 1))
    return [np.array(job.get()) for job in jobs]


def mean_text(result):
    """Return the mean OSPA(2), or nothing if there is none."""
    mean = result[:, 0].mean()
    return "" if math.isnan(mean) else f"{mean:#.3g}"


def change_text(result, shipped):
    """Return the change in OSPA(2) on the same seeds, to the last digit of the shipped mean."""
    change = result[:, 0] - shipped[:, 0]
    if np.isnan(change).any() or np.abs(change).max() < 1e-9:
        return ""
    digits = len(mean_text(shipped).partition(".")[2])
    text = f"{round(change.mean(), digits) + 0.0:+.{digits}f}"  # adding 0 turns -0 into 0
    if len(change) > 1:
        text += f" ± {change.std(ddof=1) / math.sqrt(len(change)):.{digits}f}"
    return text


def modes_rows(measure):
    """Yield the title and the cells of each row of the table of modes."""
    for variant in tqdm((*MODES, UNCONFIGURED), leave=False, disable=None):
        results = measure(variant)
        yield variant, map(mean_text, results)
        if variant == "centralized":
            shares = (f"{100 * result[:, 1].mean():.0f} %" for result in results)
            yield "centralized: truth inside the 95 % ellipse", shares


def ablation_rows(measure):
    """Yield OSPA(2) as shipped, and then its change with each extension off."""
    shipped = measure(SHIPPED)
    yield SHIPPED, map(mean_text, shipped)
    for variant in tqdm((*ABLATIONS, *IGNORED), leave=False, disable=None):
        yield variant, map(change_text, measure(variant), shipped)


def main():
    """Print a Markdown table, with a row for each variant and a column for each input."""
    tables = {"modes": modes_rows, "ablation": ablation_rows}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=tables)
    parser.add_argument("--runs", type=int, default=20, help="seeds from 0; a crowd has a quarter")
    parser.add_argument("--scenes", nargs="*", choices=SCENES, default=list(SCENES))
    parser.add_argument("--recording", nargs="+", action="append", default=[])
    parser.add_argument("--jobs", type=int, help="processes (default: one a core)")
    arguments = parser.parse_args()
    sources = [Source(name, SCENES[name], CUTOFF) for name in arguments.scenes]
    for words in arguments.recording:
        if len(words) not in (2, 3):
            parser.error("--recording takes a folder, a configuration and perhaps a cut-off")
        sources.append(Source(*words[:2], float(words[2]) if words[2:] else 1.0))
    tqdm.write(f"| | {' | '.join(Path(source.name).name for source in sources)} |")
    tqdm.write("|---" * (len(sources) + 1) + "|")
    with Pool(arguments.jobs) as pool:
        measure = partial(measured, pool, sources, arguments.runs)
        for title, cells in tables[arguments.table](measure):
            tqdm.write(f"| {title} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
