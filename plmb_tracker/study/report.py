"""The tables, figures and files of a Monte Carlo study."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from plmb_tracker.arrays import Array
from plmb_tracker.files.output import text_output, whole_output
from plmb_tracker.study.methods import CASES, METHODS
from plmb_tracker.study.monte_carlo import Run, late_mean

_HEADINGS = {
    "ospa2": "OSPA(2), m",
    "birth_delay": "Birth delay, s",
    "end_delay": "End delay, s",
    "late_count": "Late count",
    "late_count_excess": "Late count − truth",
    "custody_lost": "Custody lost, %",
}
_RISE = "ospa2_rise"  # under a wrong model: over the same method's OSPA(2) under the right one
_Pairs = dict[str, list[tuple[str, str]]]  # for each measure, methods with their rivals
_DELAY_PAIRS = [
    ("paper_centralized", "paper_gci"),
    ("centralized", "gci_centralized"),
    ("centralized", "probabilistic_sequential"),
]
# The pairs that the paper's claims are about.
_PAIRS = {
    "ospa2": [
        ("paper_consensus", "paper_centralized"),
        ("paper_consensus", "paper_share"),
        ("paper_centralized", "paper_glmb"),
        ("paper_centralized", "paper_gci"),
        ("paper_consensus", "paper_gci_consensus"),
        ("paper_view", "paper_gci"),
        ("paper_centralized", "gci_centralized"),
        ("consensus", "centralized"),
        ("centralized", "glmb"),
        ("centralized", "gci_centralized"),
        ("consensus", "gci_consensus"),
        ("centralized", "probabilistic_sequential"),
        ("glmb", "probabilistic_sequential"),
        ("unconfigured", "centralized"),
    ],
    "birth_delay": _DELAY_PAIRS,
    "end_delay": _DELAY_PAIRS,
    "custody_lost": [
        ("paper_consensus", "paper_gci_consensus"),
        ("paper_gci_consensus", "paper_gci"),
        ("consensus", "gci_consensus"),
    ],
}
_WRONG_MODEL_PAIRS = [
    ("paper_centralized", "paper_gci"),
    ("paper_share", "paper_gci"),
    ("paper_view", "paper_gci"),
    ("glmb", "probabilistic_sequential"),
    ("centralized", "gci_centralized"),
    ("centralized", "probabilistic_sequential"),
    ("unconfigured", "probabilistic_sequential"),
]
# Each panel's methods, with a colour and a line.
_PANELS = {
    "At the paper's settings": {
        "paper_centralized": "C0-",
        "paper_consensus": "C9--",
        "paper_glmb": "C2-.",
        "paper_gci": "C3-",
        "paper_gci_consensus": "C1--",
    },
    "Tuned, and with no configuration": {
        "centralized": "C0-",
        "consensus": "C9--",
        "unconfigured": "C4-",
        "glmb": "C2-.",
        "gci_centralized": "C3-",
        "probabilistic_sequential": "C6-",
        "kalman": "C7-",
    },
}


def mean_and_error(values: Sequence[float] | Array) -> str:
    """Return the mean and its standard error as text. NaN stands for no value."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return f"{known[0]:.2f}" if len(known) else "none"
    return f"{known.mean():.2f} ± {known.std(ddof=1) / math.sqrt(len(known)):.2f}"


def tables(runs: Sequence[Run]) -> str:
    """Return Markdown: each case's measures by method, and the differences on the same seeds."""
    by_case = _by_case(runs)
    seeds = sorted({run.seed for run in runs})
    parts = [f"Mean ± standard error over seeds {seeds[0]} to {seeds[-1]}."]
    for case, own in by_case.items():
        parts += [f"### {CASES[case].title}", _measures_table(own)]
    right = [case for case in by_case if CASES[case].world is None]
    parts += ["### Method minus rival, on the same seeds", _pairs_table(by_case, right, _PAIRS)]
    if wrong := [case for case in by_case if case not in right]:
        parts += [
            "### Method minus rival, under a wrong model",
            _pairs_table(by_case, wrong, dict.fromkeys(("ospa2", _RISE), _WRONG_MODEL_PAIRS)),
        ]
    return "\n\n".join(parts) + "\n"


def write(folder: Path, runs: Sequence[Run]) -> None:
    """Write tables.md, runs.csv, and the figures of the paper's two cases."""
    with text_output(folder / "tables.md") as file:
        file.write(tables(runs))
    with text_output(folder / "runs.csv") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["case", "seed", "method", *_HEADINGS])
        for run in runs:
            for name, outcome in run.outcomes.items():
                values = (outcome.measures[measure] for measure in _HEADINGS)
                cells = ("" if math.isnan(value) else f"{value:.6f}" for value in values)
                writer.writerow([run.case, run.seed, name, *cells])
    for case, own in _by_case(runs).items():
        if not CASES[case].methods:
            for series in ("ospa2", "cardinality"):
                with whole_output(folder / f"{case}_{series}.png") as draft:
                    over_time(own, series).savefig(draft, dpi=90)


def over_time(runs: list[Run], series: str) -> Figure:
    """Return the means of ospa2 or of cardinality over the runs of one case."""
    case = CASES[runs[0].case]
    times = case.scene.period * np.arange(1, case.scene.steps + 1)
    figure = Figure(figsize=(11, 5), constrained_layout=True)
    panels = figure.subplots(1, len(_PANELS), sharey=True)
    for axes, (title, styles) in zip(panels, _PANELS.items()):
        if series == "cardinality":
            truth = np.mean([run.true_cardinality for run in runs], axis=0)
            axes.plot(times, truth, "k-", lw=2.2, label="Truth")
        for name, style in styles.items():
            means = np.mean([run.outcomes[name].series[series] for run in runs], axis=0)
            axes.plot(times, means, style, lw=1.4, label=METHODS[name].title)
        axes.set(title=title, xlabel="time, s", xlim=(0, times[-1]))
        axes.grid(alpha=0.3)
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.16), ncol=2, fontsize=9, frameon=False
        )
    panels[0].set_ylabel("OSPA(2), m" if series == "ospa2" else "number of targets")
    panels[0].set_ylim(bottom=0)
    figure.suptitle(f"{case.title}, mean of {len(runs)} runs")
    return figure


def _measures_table(runs: list[Run]) -> str:
    rows = [
        [METHODS[name].title, *(mean_and_error(_values(runs, name, m)) for m in _HEADINGS)]
        for name in runs[0].outcomes
    ]
    true_count = mean_and_error([late_mean(run.true_cardinality) for run in runs])
    rows.append(["Truth", *(true_count if m == "late_count" else "" for m in _HEADINGS)])
    return _table(["Method", *_HEADINGS.values()], rows, 1)


def _pairs_table(by_case: dict[str, list[Run]], cases: list[str], pairs: _Pairs) -> str:
    def difference(case: str, measure: str, name: str, rival: str) -> Array:
        if measure == _RISE:
            right_model = CASES[case].config  # which is also the name of its case
            wrong, right = (difference(c, "ospa2", name, rival) for c in (case, right_model))
            return np.asarray(wrong - right)
        own, other = (_values(by_case[case], method, measure) for method in (name, rival))
        return np.asarray(own - other)

    headings = _HEADINGS | {_RISE: "Rise in OSPA(2), m"}
    rows = [
        [headings[measure], METHODS[name].title, METHODS[rival].title]
        + [
            mean_and_error(difference(case, measure, name, rival))
            if {name, rival} <= by_case[case][0].outcomes.keys()
            else ""
            for case in cases
        ]
        for measure in pairs
        for name, rival in pairs[measure]
    ]
    return _table(["Measure", "Method", "Rival", *(CASES[case].title for case in cases)], rows, 3)


def _by_case(runs: Sequence[Run]) -> dict[str, list[Run]]:
    return {case: own for case in CASES if (own := [run for run in runs if run.case == case])}


def _values(runs: list[Run], method: str, measure: str) -> Array:
    return np.array([run.outcomes[method].measures[measure] for run in runs])


def _table(header: list[str], rows: list[list[str]], text_columns: int) -> str:
    """Return a Markdown table, padded so that it also reads well in a terminal."""
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    texts, numbers = widths[:text_columns], widths[text_columns:]
    rule = ["-" * width for width in texts] + [":".rjust(width, "-") for width in numbers]
    line = " | ".join([f"{{:<{w}}}" for w in texts] + [f"{{:>{w}}}" for w in numbers])
    return "\n".join(f"| {line.format(*row)} |" for row in (header, rule, *rows))
