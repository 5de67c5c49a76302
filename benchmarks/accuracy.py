"""Print OSPA(2) of the shipped configurations, and what each extension is worth.

    python benchmarks/accuracy.py modes|ablation [--runs 20] [--recording FOLDER CONFIG]...

A recording is a folder with detections.csv and truth.csv, and is scored with a cut-off of 1 m.
"""

import argparse
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import chi2
from tqdm import tqdm

from plmb_tracker.evaluation.metrics import score
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.files.survey import survey
from plmb_tracker.network.runner import track
from plmb_tracker.settings import MODES, Settings
from plmb_tracker.sim.scenes import simulate

SCENES = {
    "case_a": "case_a",
    "case_b": "case_b",
    "case_b_cluttered": "case_b",
    "case_b_dim": "case_b",
    "crowd_100": "crowd_100",
}
ABLATIONS = {
    "as shipped": {},
    "association under the share": {"filter.association": "share"},
    "no innovation volume": {"filter.innovation_volume": False},
    "d_s = 1 everywhere": {"filter.detection_follows_view": False},
    "no confirmation": {"filter.confirm": 1.0},
    "no merging of duplicates": {"filter.duplicate": 1.0},
    "nothing learned": {"sensor.learn": False},
    "birth rate not learned": {},
    "unseen targets not remembered": {"birth.memory": 1.0},
    "no targets expected at the start": {"birth.initial": 0.0},
    "bias not learned": {"sensor.learn_bias": False},
    "scores ignored": {},
    "no dormant tracks": {"filter.keep": 0.0},
    "no model for standing still": {"motion.switch": 0.0},
    "no random walk": {"motion.wander": 0.0},
}


def load(source, seed):
    """Return the truth, the scans and the cut-off of a scene or a recording."""
    if source in SCENES:
        steps = list(simulate(source, seed))
        return [truth for truth, _ in steps], [s for _, scans in steps for s in scans], 100.0
    scans = list(open_input(Path(source, "detections.csv"), None).scans())
    return read_positions(Path(source, "truth.csv")), scans, 1.0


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


def run(source, config, variant, seed):
    """Return OSPA(2) and the coverage, or None if the variant changes nothing here."""
    truths, scans, cutoff = load(source, seed)
    shipped = load_settings(config)
    settings = shipped.updated(
        {"mode": variant} if variant in MODES else ABLATIONS.get(variant, {})
    )
    if variant == "no configuration" and source not in SCENES:
        settings = Settings.from_dict(survey(scans).values | {"sensor_names": shipped.sensor_names})
    elif variant == "birth rate not learned":
        settings = shipped.updated({"birth.rate": shipped.birth.rate[1]})
    if variant == "scores ignored" and any(scan.scores is not None for scan in scans):
        scans = [type(scan)(**vars(scan) | {"scores": None}) for scan in scans]
    elif settings == shipped and variant not in ("as shipped", shipped.mode):
        return None
    reports = list(track(scans, settings))
    return score(truths, reports, cutoff)["ospa2"], coverage(truths, reports, cutoff)


def main():
    """Print a Markdown table, with a row for each variant and a column for each input."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=("modes", "ablation"))
    parser.add_argument("--runs", type=int, default=20, help="seeds from 0; a crowd has a quarter")
    parser.add_argument("--scenes", nargs="*", choices=SCENES, default=list(SCENES))
    parser.add_argument("--recording", nargs=2, action="append", default=[])
    arguments = parser.parse_args()
    inputs = {name: SCENES[name] for name in arguments.scenes} | dict(arguments.recording)
    variants = ABLATIONS if arguments.table == "ablation" else (*MODES, "no configuration")
    tqdm.write(f"| | {' | '.join(Path(source).name for source in inputs)} |")
    tqdm.write("|---" * (len(inputs) + 1) + "|")
    with Pool() as pool:
        for variant in tqdm(variants, leave=False, disable=None):
            jobs = []
            for source, config in inputs.items():
                runs = arguments.runs // (4 if source == "crowd_100" else 1)
                seeds = range(max(runs, 1) if source in SCENES else 1)
                jobs.append(pool.map_async(partial(run, source, config, variant), seeds, 1))
            means = [np.mean(job.get(), axis=0) if job.get()[0] else None for job in jobs]
            cells = ["" if mean is None else f"{mean[0]:#.3g}" for mean in means]
            tqdm.write(f"| {variant} | {' | '.join(cells)} |")
            if variant == "centralized":
                shares = " | ".join(f"{100 * mean[1]:.0f} %" for mean in means)
                tqdm.write(f"| centralized: truth inside the 95 % ellipse | {shares} |")


if __name__ == "__main__":
    main()
