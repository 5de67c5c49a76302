import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from plmb_tracker.cli.main import main
from plmb_tracker.evaluation import metrics, pairing
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import SCENES, play, true_targets
from plmb_tracker.study import monte_carlo, report
from plmb_tracker.study.baselines import probabilistic
from plmb_tracker.study.methods import CASES, METHODS


def during(first, last, x, label=1):
    present = [first <= step <= last for step in range(10)]
    return [
        Truth(n * 10**9, np.full(k, label), np.full((k, 2), x))
        for n, k in enumerate(map(int, present))
    ]


def test_delays_count_the_steps_to_the_first_report_and_past_the_end():
    def delays(tracks):
        return monte_carlo.delays(list(pairing.moments(during(1, 5, 0.0), tracks, metrics.CUTOFF)))

    assert delays(during(3, 8, 1.0)) == (2, 3)
    birth, end = delays(during(0, 9, 60.0))
    assert birth == 5
    assert math.isnan(end)


def test_custody_is_held_by_the_track_that_last_found_the_target():
    def lost(*tracks):
        frames = [frame for track in tracks for frame in track]
        return monte_carlo.custody_lost(pairing.moments(during(0, 9, 0.0), frames, metrics.CUTOFF))

    found = during(2, 5, 1.0)
    assert lost(found) == 50  # steps 6 to 9 of 2 to 9: the wait for the first report is no loss
    assert lost(found, during(6, 9, 60.0)) == 0  # it drifts
    assert lost(found, during(6, 9, 200.0)) == 50  # it strays
    assert lost(found, during(6, 9, 60.0, label=2)) == 50  # another passes by
    assert lost(found, during(8, 9, 1.0, label=2)) == 25  # another finds the target
    assert math.isnan(lost(during(0, 9, 60.0)))


def test_a_track_that_moves_to_another_target_leaves_the_first_without_custody():
    truth = during(0, 9, 0.0) + during(0, 9, 50.0, label=2)
    run = pairing.moments(truth, during(0, 4, 0.0) + during(5, 9, 50.0), metrics.CUTOFF)
    assert monte_carlo.custody_lost(run) == pytest.approx(100 * 5 / 15)


def test_a_quiet_start_has_the_targets_of_case_b_a_minute_later():
    usual, quiet = (
        list(true_targets(s, 0)) for s in (SCENES["case_b"], CASES["case_b_quiet"].world)
    )
    assert not any(len(truth.ids) for truth in quiet[:60])
    assert len(usual[-1].ids) > 0
    assert [t.positions.tolist() for t in quiet[60:]] == [t.positions.tolist() for t in usual]


def test_under_a_wrong_model_the_scans_change_and_what_a_method_is_told_does_not(monkeypatch):
    given = []

    def spy(steps, scene, tuning, _mode):
        given.append(
            (np.mean([len(s.positions) for step in steps for s in step.scans]), scene, tuning)
        )
        return []

    monkeypatch.setattr(probabilistic, "track", spy)
    for name in ("case_b", "case_b_cluttered", "case_b_quiet"):
        monkeypatch.setitem(CASES, name, replace(CASES[name], methods=("gci_centralized",)))
    usual, _, quiet = (
        monte_carlo._run_one((name, 0)) for name in ("case_b", "case_b_cluttered", "case_b_quiet")
    )
    assert given[1][0] - given[0][0] == pytest.approx(30, abs=2)
    assert given[0][1:] == given[1][1:] == given[2][1:]
    assert quiet.true_cardinality.tolist() == usual.true_cardinality.tolist()


def test_the_rise_under_a_wrong_model_is_taken_from_case_b():
    def run(case, possibilistic, probabilistic):
        scores = {"glmb": possibilistic, "probabilistic_sequential": probabilistic}
        zeros = dict.fromkeys(report._HEADINGS, 0)
        outcomes = {n: monte_carlo.Outcome({}, zeros | {"ospa2": s}) for n, s in scores.items()}
        return monte_carlo.Run(case, 0, np.ones(2), outcomes)

    text = report.tables([run("case_b", 30, 20), run("case_b_dim", 35, 32)])
    rows = [line.split("|") for line in text.split("wrong model")[1].splitlines() if "GLMB" in line]
    found = {row[1].strip(): float(row[4]) for row in rows}
    assert found == {"OSPA(2), m": 3, "Rise in OSPA(2), m": -7}


def test_at_the_papers_settings_the_centre_keeps_up_with_the_iterated_filter():
    case = CASES["case_a"]
    steps = list(play(case.scene, 101))[:40]
    truth = [step.truth for step in steps]
    whole, iterated, share = (
        metrics.score(truth, METHODS[name].track(steps, case))["ospa2"]
        for name in ("paper_centralized", "paper_glmb", "paper_share")
    )
    assert whole == pytest.approx(iterated, abs=0.5)
    assert share > iterated + 2


def test_no_configuration_is_what_plmb_track_does(tmp_path):
    assert main(["simulate", "case_b", "--steps", "20", "--out", str(tmp_path)]) == 0
    assert main(["track", str(tmp_path / "detections.csv"), "--out", str(tmp_path / "t.csv")]) == 0
    case = CASES["case_b"]
    # A file has a scan's detections in another order, by which fusion may prune other components.
    read = list(open_input(tmp_path / "detections.csv", None).scans())
    steps = [
        step._replace(scans=[scan for scan in read if scan.stamp == step.scans[0].stamp])
        for step in list(play(case.scene, 0))[:20]
    ]
    *_, last = METHODS["unconfigured"].track(steps, case)
    assert len(last.ids) > 0
    assert last.positions == pytest.approx(
        read_positions(tmp_path / "t.csv")[-1].positions, abs=1e-3
    )


def test_the_standard_error_leaves_out_runs_with_no_value():
    assert report.mean_and_error([1, 3, math.nan, 5, 7]) == "4.00 ± 1.29"
    assert report.mean_and_error([math.nan]) == "none"


@pytest.mark.parametrize(
    "name", ["glmb", "gci_centralized", "gci_consensus", "probabilistic_sequential"]
)
def test_each_baseline_finds_the_targets_of_case_b(name):
    case = CASES["case_b"]
    steps = list(play(case.scene, 0))[:60]
    tracks = list(METHODS[name].track(steps, case))
    assert metrics.score([step.truth for step in steps[40:]], tracks[40:], cutoff=30)["mota"] > 0.75


def test_reproduce_writes_the_same_numbers_at_any_number_of_jobs(tmp_path, capsys):
    assert main(["reproduce", "case_a", "--runs", "1", "--jobs", "1", "--out", str(tmp_path)]) == 0
    pictures = sorted(path.name for path in tmp_path.glob("*.png"))
    assert pictures == ["case_a_cardinality.png", "case_a_ospa2.png"]
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    scores = {(row["case"], row["method"]): float(row["ospa2"]) for row in rows}
    assert {method for case, method in scores if case == "case_a"} == set(METHODS)
    assert scores["case_a_2000", "gci_centralized"] < scores["case_a", "gci_centralized"]
    assert max(scores.values()) < 60
    assert f"{scores['case_a', 'kalman']:.2f}" in capsys.readouterr().out
    # A second job would get this case in a fresh process, and not after another case.
    (alone,) = monte_carlo.run_all(["case_a_2000"], [0], jobs=2)
    for method, outcome in alone.outcomes.items():
        assert scores["case_a_2000", method] == pytest.approx(outcome.measures["ospa2"], rel=1e-5)
