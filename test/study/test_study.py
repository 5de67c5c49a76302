import csv
import math

import numpy as np
import pytest

from plmb_tracker.cli.main import main
from plmb_tracker.evaluation import metrics, pairing
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import play
from plmb_tracker.study import monte_carlo, report
from plmb_tracker.study.methods import CASES, METHODS


def during(first, last, x):
    present = [first <= step <= last for step in range(10)]
    return [
        Truth(n * 10**9, np.ones(k, int), np.full((k, 2), x))
        for n, k in enumerate(map(int, present))
    ]


def test_delays_count_the_steps_to_the_first_report_and_past_the_end():
    def delays(tracks):
        return monte_carlo.delays(pairing.moments(during(1, 5, 0.0), tracks, metrics.CUTOFF))

    assert delays(during(3, 8, 1.0)) == (2, 3)
    birth, end = delays(during(0, 9, 60.0))
    assert birth == 5
    assert math.isnan(end)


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
    for jobs in "12":
        words = [
            "reproduce",
            "case_a",
            "--runs",
            "1",
            "--jobs",
            jobs,
            "--out",
            str(tmp_path / jobs),
        ]
        assert main(words) == 0
    for name in ("runs.csv", "tables.md"):
        assert (tmp_path / "1" / name).read_text() == (tmp_path / "2" / name).read_text()
    pictures = sorted(path.name for path in (tmp_path / "1").glob("*.png"))
    assert pictures == ["case_a_cardinality.png", "case_a_ospa2.png"]
    rows = list(csv.DictReader((tmp_path / "1" / "runs.csv").read_text().splitlines()))
    scores = {(row["case"], row["method"]): float(row["ospa2"]) for row in rows}
    assert {method for case, method in scores if case == "case_a"} == set(METHODS)
    assert scores["case_a_2000", "gci_centralized"] < scores["case_a", "gci_centralized"]
    assert max(scores.values()) < 60
    assert f"{scores['case_a', 'kalman']:.2f}" in capsys.readouterr().out
