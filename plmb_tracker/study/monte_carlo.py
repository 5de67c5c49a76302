"""Running every method on the same seeds, and what is measured on each run."""

from __future__ import annotations

import math
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.evaluation import metrics
from plmb_tracker.evaluation.pairing import Moment, moments
from plmb_tracker.sim.scenes import play
from plmb_tracker.study.methods import CASES, METHODS

FOUND_WITHIN = 25.0  # m; tighter than the cut-off, so that a passing false track finds nothing
_NO_TRACK = -1


class Outcome(NamedTuple):
    """One method on one run."""

    series: dict[str, Array]  # a value a step
    measures: dict[str, float]  # NaN with no event


class Run(NamedTuple):
    """Every method of a case on one seed."""

    case: str
    seed: int
    true_cardinality: Array  # the number of targets at each step
    outcomes: dict[str, Outcome]


def run_all(cases: Sequence[str], seeds: Sequence[int], jobs: int) -> Iterator[Run]:
    """Yield the runs in order of seed. Each depends on its case and seed alone."""
    work = [(case, seed) for seed in seeds for case in cases]
    leave_ctrl_c_to_parent = signal.SIGINT, signal.SIG_IGN
    context = multiprocessing.get_context("spawn")
    with context.Pool(min(jobs, len(work)), signal.signal, leave_ctrl_c_to_parent) as pool:
        yield from pool.imap(_run_one, work)


def _run_one(work: tuple[str, int]) -> Run:
    """Simulate one run, and give it to each method of the case."""
    case_name, seed = work
    case = CASES[case_name]
    steps = list(play(case.world or case.scene, seed))
    truth = [step.truth for step in steps]
    true_counts = np.array([len(now.ids) for now in truth[-case.scene.steps :]])
    outcomes = {}
    for name in case.methods or METHODS:
        run = list(moments(truth, METHODS[name].track(steps, case), metrics.CUTOFF))
        run = run[-case.scene.steps :]  # a quiet start is not scored, so that the cases compare
        windows = metrics.windows(run, metrics.WINDOW)
        ospa2 = np.array([metrics.ospa2(window, metrics.CUTOFF) for window in windows])
        counts = np.array([len(moment.tracks) for moment in run])
        birth_delay, end_delay = delays(run)
        measures = {
            "ospa2": ospa2.mean(),
            "birth_delay": birth_delay,
            "end_delay": end_delay,
            "late_count": late_mean(counts),
            "late_count_excess": late_mean(counts - true_counts),
            "custody_lost": custody_lost(run),
        }
        outcomes[name] = Outcome({"ospa2": ospa2, "cardinality": counts}, measures)
    return Run(case_name, seed, true_counts, outcomes)


def late_mean(series: Array) -> float:
    """Return the mean over the second half of a run."""
    return float(series[len(series) // 2 :].mean())


def delays(run: Sequence[Moment]) -> tuple[float, float]:
    """Return the mean steps until a target is first reported, and until its track follows its end.

    A target that is never reported counts with its whole life.
    """
    waited: dict[int, int] = {}
    last_track: dict[int, int] = {}
    target_ends: dict[int, int] = {}
    track_ends: dict[int, int] = {}
    for step, moment in enumerate(run):
        last_track.update(_found(moment))
        for target in moment.targets:
            waited[target] = waited.get(target, 0) + (target not in last_track)
        target_ends.update(dict.fromkeys(moment.targets, step))
        track_ends.update(dict.fromkeys(moment.tracks, step))
    lingered = [
        max(0, track_ends[track] - target_ends[target])
        for target, track in last_track.items()
        if target_ends[target] < len(run) - 1
    ]
    return _mean(list(waited.values())), _mean(lingered)


def custody_lost(run: Sequence[Moment]) -> float:
    """Return the percentage of the targets' steps, since each was first found, without custody.

    A target is in custody while the track that last found it is reported within the cut-off. So a
    track may coast and drift, and a false one that passes at a distance does not stand in for it.
    """
    last_track: dict[int, int] = {}
    lost: list[int] = []
    for moment in run:
        found = _found(moment)
        taken = set(found.values())
        last_track = {k: _NO_TRACK if v in taken else v for k, v in last_track.items()} | found
        near = set(zip(moment.near_targets, moment.near_tracks))
        lost += [(t, last_track[t]) not in near for t in moment.targets if t in last_track]
    return 100 * _mean(lost)


def _found(moment: Moment) -> dict[int, int]:
    """Return the track of each target that has a close one."""
    pairs = metrics.matched(moment, metrics.CUTOFF)
    pairs = pairs[moment.squared_distances[pairs] <= FOUND_WITHIN**2]
    return dict(zip(moment.near_targets[pairs], moment.near_tracks[pairs]))


def _mean(values: list[int]) -> float:
    return sum(values) / len(values) if values else math.nan
