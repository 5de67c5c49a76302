"""The cases of the paper, the methods compared on them, and each baseline's settings."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from plmb_tracker.evaluation.pairing import Frame
from plmb_tracker.files.config_file import load_settings, shipped_path
from plmb_tracker.network import runner
from plmb_tracker.sim.scenes import SCENES, Scene, Step
from plmb_tracker.study.baselines import glmb, kalman, probabilistic


@dataclass(frozen=True)
class Case:
    """A scene, the shipped configuration for it, and the settings of the baselines."""

    title: str
    scene: Scene
    config: str
    methods: tuple[str, ...]
    sequential: probabilistic.LmbTuning
    gci_paper: probabilistic.LmbTuning
    gci_tuned: probabilistic.LmbTuning
    glmb_paper: glmb.GlmbTuning
    glmb_tuned: glmb.GlmbTuning


class Method(NamedTuple):
    """A tracker and its name in the tables."""

    title: str
    track: Callable[[Sequence[Step], Case], Iterable[Frame]]


def _possibility_lmb(suffix: str, mode: str, steps: Sequence[Step], case: Case) -> Iterable[Frame]:
    settings = load_settings(shipped_path(case.config + suffix))
    settings = settings.updated({"mode": mode, "sensor.view_sigma": case.scene.view_sigma})
    return runner.track((scan for step in steps for scan in step.scans), settings)


METHODS = {
    "paper_centralized": Method(
        "Centralized, paper's settings", partial(_possibility_lmb, "_paper", "centralized")
    ),
    "paper_consensus": Method(
        "Consensus, paper's settings", partial(_possibility_lmb, "_paper", "consensus")
    ),
    "paper_glmb": Method(
        "Iterated δ-GLMB, paper's settings",
        lambda steps, case: glmb.track(steps, case.scene, case.glmb_paper),
    ),
    "paper_gci": Method(
        "GCI centralized, paper's settings",
        lambda steps, case: probabilistic.centralized(steps, case.scene, case.gci_paper),
    ),
    "centralized": Method("Centralized, defaults", partial(_possibility_lmb, "", "centralized")),
    "consensus": Method("Consensus, defaults", partial(_possibility_lmb, "", "consensus")),
    "sequential": Method("Sequential, defaults", partial(_possibility_lmb, "", "sequential")),
    "glmb": Method(
        "Iterated δ-GLMB, tuned", lambda steps, case: glmb.track(steps, case.scene, case.glmb_tuned)
    ),
    "gci_centralized": Method(
        "GCI centralized, tuned",
        lambda steps, case: probabilistic.centralized(steps, case.scene, case.gci_tuned),
    ),
    "gci_consensus": Method(
        "GCI consensus, tuned",
        lambda steps, case: probabilistic.consensus(steps, case.scene, case.gci_tuned),
    ),
    "probabilistic_sequential": Method(
        "Probabilistic sequential, tuned",
        lambda steps, case: probabilistic.sequential(steps, case.scene, case.sequential),
    ),
    "kalman": Method(
        "Kalman, told the association", lambda steps, case: kalman.track(steps, case.scene)
    ),
}

# What is not the paper's was tuned for OSPA(2) on seeds from 100 up, which the default runs leave
# out. The paper gives no probability of survival and no spread of a birth about its place.
_CASE_A = Case(
    "Case A",
    SCENES["case_a"],
    "case_a",
    tuple(METHODS),
    sequential=probabilistic.LmbTuning(
        survival=0.97,
        birth_rate=0.001,
        confirm=0.7,
        keep=0.1,
        place_existence=0.01,
        place_spread=10.0,
    ),
    gci_paper=probabilistic.LmbTuning(
        survival=0.99, birth_rate=0.0, confirm=0.5, keep=0.5, place_existence=1e-3, place_spread=5.0
    ),
    gci_tuned=probabilistic.LmbTuning(
        survival=0.8,
        birth_rate=0.001,
        confirm=0.15,
        keep=0.1,
        place_existence=0.1,
        place_spread=2.0,
    ),
    glmb_paper=glmb.GlmbTuning(
        death=0.05, birth=0.0, confirm=1.0, extended=False, place_presence=1e-3, place_spread=5.0
    ),
    glmb_tuned=glmb.GlmbTuning(
        death=0.002, birth=0.0, confirm=1.0, extended=True, place_presence=0.003, place_spread=5.0
    ),
)
CASES = {
    "case_a": _CASE_A,
    "case_a_2000": replace(
        _CASE_A,
        title="Case A at σ_s = 2000 m",
        scene=replace(_CASE_A.scene, view_sigma=2000.0),
        methods=(
            "paper_centralized",
            "paper_consensus",
            "paper_gci",
            "centralized",
            "gci_centralized",
            "gci_consensus",
        ),
    ),
    "case_b": Case(
        "Case B",
        SCENES["case_b"],
        "case_b",
        tuple(METHODS),
        sequential=probabilistic.LmbTuning(survival=0.9999, birth_rate=0.1, confirm=0.8, keep=0.2),
        # The paper spreads its 0.3 births over 2πσ_s², and not over the area.
        gci_paper=probabilistic.LmbTuning(survival=0.99, birth_rate=0.764, confirm=0.5, keep=0.5),
        gci_tuned=probabilistic.LmbTuning(survival=0.999, birth_rate=1.0, confirm=0.15, keep=0.1),
        glmb_paper=glmb.GlmbTuning(death=0.05, birth=3e-5, confirm=1.0, extended=False),
        glmb_tuned=glmb.GlmbTuning(death=0.001, birth=4e-6, confirm=0.3, extended=True),
    ),
}
