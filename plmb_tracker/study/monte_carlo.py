"""Running every method on the same seeds, and what is measured on each run."""

from __future__ import annotations

import math
import multiprocessing
import os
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


class Outcome(NamedTuple):
    """One method on one run. The arrays have a value a step; a delay is NaN with no event."""

    ospa2: Array
    cardinality: Array
    true_cardinality: Array
    birth_delay: float
    end_delay: float


class Run(NamedTuple):
    """Every method of a case on one seed."""

    case: str
    seed: int
    outcomes: dict[str, Outcome]


def run_all(cases: Sequence[str], seeds: Sequence[int], jobs: int) -> Iterator[Run]:
    """Yield the runs in order of seed. Each depends on its case and seed alone."""
    # The workers inherit these. Threads gain nothing on matrices this small, and fight each other.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    work = [(case, seed) for seed in seeds for case in cases]
    leave_ctrl_c_to_parent = signal.SIGINT, signal.SIG_IGN
    context = multiprocessing.get_context("spawn")
    with context.Pool(min(jobs, len(work)), signal.signal, leave_ctrl_c_to_parent) as pool:
        yield from pool.imap(_run_one, work)


def _run_one(work: tuple[str, int]) -> Run:
    """Simulate one run, and give it to each method of the case."""
    case_name, seed = work
    case = CASES[case_name]
    steps = list(play(case.scene, seed))
    truth = [step.truth for step in steps]
    outcomes = {}
    for name in case.methods:
        run = moments(truth, METHODS[name].track(steps, case), metrics.CUTOFF)
        outcomes[name] = Outcome(
            metrics.ospa2(run, metrics.CUTOFF, metrics.WINDOW),
            np.array([len(moment.tracks) for moment in run]),
            np.array([len(moment.targets) for moment in run]),
            *delays(run),
        )
    return Run(case_name, seed, outcomes)


def delays(run: Sequence[Moment]) -> tuple[float, float]:
    """Return the mean steps until a target is first reported, and until its track follows its end.

    A target that is never reported counts with its whole life.
    """
    waited: dict[int, int] = {}
    last_track: dict[int, int] = {}
    target_ends: dict[int, int] = {}
    track_ends: dict[int, int] = {}
    for step, moment in enumerate(run):
        pairs = metrics.matched(moment, metrics.CUTOFF)
        pairs = pairs[moment.squared_distances[pairs] <= FOUND_WITHIN**2]
        last_track.update(zip(moment.near_targets[pairs], moment.near_tracks[pairs]))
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


def _mean(values: list[int]) -> float:
    return sum(values) / len(values) if values else math.nan
