"""Run the paper's simulations with every method that it compares, and write tables and figures.

Case A is also run at a view of 2000 m, and Case B under three wrong models: more clutter, dimmer
sensors and a quiet start. The numbers depend on the seeds alone, not on --jobs.
"""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from plmb_tracker.cli.progress import progress
from plmb_tracker.cli.recording import output_path
from plmb_tracker.errors import InputError
from plmb_tracker.files.output import refuse_other_table
from plmb_tracker.settings.parameters import check_range


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("case", nargs="?", choices=("case_a", "case_b"), help="default: both")
    parser.add_argument("--runs", type=int, default=100, help="seeds for each case (default: 100)")
    parser.add_argument("--seed", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count() or 1, help="processes (default: one a core)"
    )
    parser.add_argument(
        "--out", type=output_path, default="results", metavar="FOLDER", help="default: results"
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the study, print its tables and write its files."""
    from plmb_tracker.study import methods, monte_carlo, report

    check_range("--runs", arguments.runs, 1, 100_000)
    check_range("--seed", arguments.seed, 0, 2**63)
    check_range("--jobs", arguments.jobs, 1, 1024)
    _check_folder(arguments.out)
    refuse_other_table(arguments.out / "runs.csv", ("case", "seed", "method"))
    cases = [name for name, case in methods.CASES.items() if arguments.case in (None, case.config)]
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    pending = monte_carlo.run_all(cases, seeds, arguments.jobs)
    runs = list(progress(pending, len(cases) * len(seeds), "runs"))
    report.write(arguments.out, runs)
    print(report.tables(runs))
    print(f"Wrote tables.md, runs.csv and the figures to {arguments.out}")
    return 0


def _check_folder(folder: Path) -> None:
    """Fail before the long work rather than after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be a folder ({error.strerror}); change --out"
        ) from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written; change --out")
