"""Running every method on the same seeds, and what is measured on each run."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.evaluation import metrics
from plmb_tracker.evaluation.pairing import moments
from plmb_tracker.sim.scenes import play
from plmb_tracker.study.following import custody_lost, delays
from plmb_tracker.study.methods import CASES, METHODS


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
