"""The cases of the paper, the methods compared on them, and each baseline's settings."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from plmb_tracker.autoconfig.survey import survey
from plmb_tracker.evaluation.pairing import Frame
from plmb_tracker.files.config_file import load_settings, shipped_path
from plmb_tracker.network import runner
from plmb_tracker.settings import Settings
from plmb_tracker.sim.scenes import SCENES, Scene, Step
from plmb_tracker.study.baselines import glmb, kalman, probabilistic


@dataclass(frozen=True)
class Case:
    """A scene, the shipped configuration for it, and the settings of the baselines."""

    title: str
    scene: Scene
    config: str
    sequential: probabilistic.LmbTuning
    gci_paper: probabilistic.LmbTuning
    gci_tuned: probabilistic.LmbTuning
    glmb_paper: glmb.GlmbTuning
    glmb_tuned: glmb.GlmbTuning
    methods: tuple[str, ...] = ()  # none: all of them, and then there are figures too
    # Under a wrong model: the scene that makes the scans, while the methods are told `scene`.
    world: Scene | None = None


_Track = Callable[[Sequence[Step], Case], Iterable[Frame]]


class Method(NamedTuple):
    """A tracker and its name in the tables."""

    title: str
    track: _Track


def _unconfigured(steps: Sequence[Step], case: Case) -> Iterable[Frame]:
    """Track as `plmb track` does when it is given the scans and nothing else."""
    scans = [scan for step in steps for scan in step.scans]
    settings = Settings.from_dict({"sensor_names": case.scene.sensor_names})
    return runner.track(scans, settings.updated(survey(scans).values))


def _shipped(suffix: str, changes: dict[str, Any]) -> _Track:
    def track(steps: Sequence[Step], case: Case) -> Iterable[Frame]:
        settings = load_settings(shipped_path(case.config + suffix))
        settings = settings.updated(changes | {"sensor.view_sigma": case.scene.view_sigma})
        return runner.track((scan for step in steps for scan in step.scans), settings)

    return track


def _glmb(tuning: str) -> _Track:
    return lambda steps, case: glmb.track(steps, case.scene, getattr(case, tuning))


def _lmb(tuning: str, mode: str) -> _Track:
    return lambda steps, case: probabilistic.track(steps, case.scene, getattr(case, tuning), mode)


# The paper's centralized sensors update the whole prediction, and its distributed ones a share.
_UNDER_SHARE = {"filter.association": "share"}
METHODS = {
    "paper_centralized": Method("Centralized, paper's settings", _shipped("_paper", {})),
    "paper_consensus": Method(
        "Consensus, paper's settings", _shipped("_paper", {"mode": "consensus"} | _UNDER_SHARE)
    ),
    "paper_glmb": Method("Iterated δ-GLMB, paper's settings", _glmb("glmb_paper")),
    "paper_gci": Method("GCI centralized, paper's settings", _lmb("gci_paper", "centralized")),
    "paper_gci_consensus": Method(
        "GCI consensus, paper's settings", _lmb("gci_paper", "consensus")
    ),
    "paper_share": Method(
        "Centralized, paper's but under the share", _shipped("_paper", _UNDER_SHARE)
    ),
    "paper_view": Method(
        "Centralized, paper's but d_s fades",
        _shipped("_paper", {"filter.detection_follows_view": True}),
    ),
    "centralized": Method("Centralized, tuned", _shipped("", {"mode": "centralized"})),
    "consensus": Method("Consensus, tuned", _shipped("", {"mode": "consensus"})),
    "sequential": Method("Sequential, tuned", _shipped("", {"mode": "sequential"})),
    "unconfigured": Method("Centralized, no configuration", _unconfigured),
    "glmb": Method("Iterated δ-GLMB, tuned", _glmb("glmb_tuned")),
    "gci_centralized": Method("GCI centralized, tuned", _lmb("gci_tuned", "centralized")),
    "gci_consensus": Method("GCI consensus, tuned", _lmb("gci_tuned", "consensus")),
    "probabilistic_sequential": Method(
        "Probabilistic sequential, tuned", _lmb("sequential", "sequential")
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
_CASE_B = Case(
    "Case B",
    SCENES["case_b"],
    "case_b",
    sequential=probabilistic.LmbTuning(survival=0.9999, birth_rate=0.1, confirm=0.8, keep=0.2),
    # The paper spreads its 0.3 births over 2πσ_s², and not over the area.
    gci_paper=probabilistic.LmbTuning(survival=0.99, birth_rate=0.764, confirm=0.5, keep=0.5),
    gci_tuned=probabilistic.LmbTuning(survival=0.999, birth_rate=1.0, confirm=0.15, keep=0.1),
    glmb_paper=glmb.GlmbTuning(death=0.05, birth=3e-5, confirm=1.0, extended=False),
    glmb_tuned=glmb.GlmbTuning(death=0.001, birth=4e-6, confirm=0.3, extended=True),
)


def _wrong_model(title: str, world: Scene) -> Case:
    """Return Case B with every setting kept, in another world.

    Consensus takes most of the time, so each kind of filter runs in one mode only.
    """
    left_out = {"paper_glmb", "sequential", *(name for name in METHODS if "consensus" in name)}
    methods = tuple(name for name in METHODS if name not in left_out)
    return replace(_CASE_B, title=title, methods=methods, world=world)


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
            "paper_gci_consensus",
            "centralized",
            "gci_centralized",
            "gci_consensus",
        ),
    ),
    "case_b": _CASE_B,
    "case_b_cluttered": _wrong_model("More clutter", SCENES["case_b_cluttered"]),
    "case_b_dim": _wrong_model("Dimmer sensors", SCENES["case_b_dim"]),
    "case_b_quiet": _wrong_model(
        "Quiet start", replace(_CASE_B.scene, steps=160, births_after=60.0, births_until=90.0)
    ),
}
