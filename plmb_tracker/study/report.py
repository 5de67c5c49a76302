"""The tables and figures of a Monte Carlo study."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from plmb_tracker.arrays import Array
from plmb_tracker.files.output import text_output, whole_output
from plmb_tracker.study.methods import CASES, METHODS
from plmb_tracker.study.monte_carlo import Outcome, Run

_MEASURES: dict[str, Callable[[Outcome], float]] = {
    "ospa2": lambda outcome: outcome.ospa2.mean(),
    "birth_delay": lambda outcome: outcome.birth_delay,
    "end_delay": lambda outcome: outcome.end_delay,
    "late_count": lambda outcome: _second_half(outcome.cardinality),
    "late_count_excess": lambda outcome: _second_half(
        outcome.cardinality - outcome.true_cardinality
    ),
}
_HEADINGS = ("OSPA(2), m", "Birth delay, s", "End delay, s", "Late count", "Late count − truth")
# The pairs that the paper's claims are about: a measure, a method and its rival.
_PAIRS = (
    ("ospa2", "paper_consensus", "paper_centralized"),
    ("ospa2", "paper_centralized", "paper_glmb"),
    ("ospa2", "paper_centralized", "paper_gci"),
    ("ospa2", "paper_centralized", "gci_centralized"),
    ("ospa2", "paper_consensus", "gci_consensus"),
    ("ospa2", "consensus", "centralized"),
    ("ospa2", "centralized", "glmb"),
    ("ospa2", "centralized", "gci_centralized"),
    ("ospa2", "consensus", "gci_consensus"),
    ("ospa2", "centralized", "probabilistic_sequential"),
    ("birth_delay", "paper_centralized", "paper_gci"),
    ("birth_delay", "paper_centralized", "gci_centralized"),
    ("birth_delay", "centralized", "gci_centralized"),
    ("birth_delay", "centralized", "probabilistic_sequential"),
)
# Each panel's methods, with a colour and a line.
_PANELS = {
    "The paper's comparison": {
        "paper_centralized": "C0-",
        "paper_consensus": "C9--",
        "paper_glmb": "C2-",
        "paper_gci": "C5-",
        "gci_centralized": "C3-",
        "gci_consensus": "C1--",
    },
    "This tracker's defaults and the strongest rivals": {
        "centralized": "C0-",
        "consensus": "C9--",
        "sequential": "C4:",
        "glmb": "C2-",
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
        rows = [
            [METHODS[name].title, *(mean_and_error(_values(own, name, m)) for m in _MEASURES)]
            for name in CASES[case].methods
        ]
        true_counts = [_second_half(_true_count(run)) for run in own]
        rows.append(["Truth", "", "", "", mean_and_error(true_counts), ""])
        parts += [f"### {CASES[case].title}", _table(["Method", *_HEADINGS], rows, 1)]
    headings = dict(zip(_MEASURES, _HEADINGS))
    rows = [
        [headings[measure], METHODS[name].title, METHODS[rival].title]
        + [
            mean_and_error(_values(own, name, measure) - _values(own, rival, measure))
            if {name, rival} <= own[0].outcomes.keys()
            else ""
            for own in by_case.values()
        ]
        for measure, name, rival in _PAIRS
    ]
    header = ["Measure", "Method", "Rival", *(CASES[case].title for case in by_case)]
    parts += ["### Method minus rival, on the same seeds", _table(header, rows, 3)]
    return "\n\n".join(parts) + "\n"


def write(folder: Path, runs: Sequence[Run]) -> None:
    """Write tables.md, runs.csv, and the figures of each case that has every method."""
    with text_output(folder / "tables.md") as file:
        file.write(tables(runs))
    with text_output(folder / "runs.csv") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["case", "seed", "method", *_MEASURES])
        for run in runs:
            for name, outcome in run.outcomes.items():
                values = (measure(outcome) for measure in _MEASURES.values())
                cells = ("" if math.isnan(value) else f"{value:.6f}" for value in values)
                writer.writerow([run.case, run.seed, name, *cells])
    for case, own in _by_case(runs).items():
        if own[0].outcomes.keys() == METHODS.keys():
            for series in ("ospa2", "cardinality"):
                with whole_output(folder / f"{case}_{series}.png") as draft:
                    _figure(own, series).savefig(draft, dpi=90)


def _figure(runs: list[Run], series: str) -> Figure:
    case = CASES[runs[0].case]
    times = case.scene.period * np.arange(1, case.scene.steps + 1)
    figure = Figure(figsize=(11, 4.8), constrained_layout=True)
    panels = figure.subplots(1, len(_PANELS), sharey=True)
    for axes, (title, styles) in zip(panels, _PANELS.items()):
        if series == "cardinality":
            truth = np.mean([_true_count(run) for run in runs], axis=0)
            axes.plot(times, truth, "k-", lw=2.2, label="Truth")
        for name, style in styles.items():
            means = np.mean([getattr(run.outcomes[name], series) for run in runs], axis=0)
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


def _by_case(runs: Sequence[Run]) -> dict[str, list[Run]]:
    return {case: own for case in CASES if (own := [run for run in runs if run.case == case])}


def _values(runs: list[Run], method: str, measure: str) -> Array:
    return np.array([_MEASURES[measure](run.outcomes[method]) for run in runs])


def _true_count(run: Run) -> Array:
    return next(iter(run.outcomes.values())).true_cardinality


def _second_half(series: Array) -> float:
    return float(series[len(series) // 2 :].mean())


def _table(header: list[str], rows: list[list[str]], text_columns: int) -> str:
    """Return a Markdown table, padded so that it also reads well in a terminal."""
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    rule = [
        "-" * (width - 1) + ("-" if n < text_columns else ":") for n, width in enumerate(widths)
    ]
    lines = (
        " | ".join(
            cell.ljust(width) if n < text_columns else cell.rjust(width)
            for n, (cell, width) in enumerate(zip(row, widths))
        )
        for row in (header, rule, *rows)
    )
    return "\n".join(f"| {line} |" for line in lines)
