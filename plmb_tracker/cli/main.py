"""Track many targets with many sensors, using a possibility labeled multi-Bernoulli filter."""

from __future__ import annotations

import argparse
import atexit
import gc
import importlib
import io
import logging
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

from plmb_tracker.cli.progress import say
from plmb_tracker.errors import InputError
from plmb_tracker.shipped import version
from plmb_tracker.threads import keep_freed_memory, use_one_thread

COMMANDS = ("track", "init", "live", "simulate", "evaluate", "plot", "reproduce", "demo")

atexit.register(gc.freeze)  # This spares the collections of Python's own shutdown.


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"warning: {record.getMessage()}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 for bad input, 130 if interrupted."""
    use_one_thread()
    keep_freed_memory()
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):  # what is printed may be saved as a file
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    log, handler = logging.getLogger("plmb_tracker"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    # Being told to stop unwinds as Ctrl-C does, so that no draft or child process is left.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    previous_hangup = signal.getsignal(signal.SIGHUP)
    if previous_hangup != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, _on_hangup)
    try:
        # Imports make many objects and little garbage, so walking them in a collection is wasted.
        gc.disable()
        arguments = _parser(words[0]).parse_args(words)
        gc.freeze()
        gc.enable()
        status = int(arguments.run(arguments))
        if sys.stdout is not None:
            sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (InputError, OSError) as error:
        say(f"error: {error}")
        return 2
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # frees the room to say so
        say(
            "error: out of memory; free some, or give less at once: a shorter recording, fewer"
            " sensors, or fewer detections in a scan"
        )
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    finally:
        gc.enable()
        gc.unfreeze()
        signal.signal(signal.SIGTERM, previous)
        if signal.getsignal(signal.SIGHUP) is _on_hangup:
            signal.signal(signal.SIGHUP, previous_hangup)
        log.removeHandler(handler)


def _on_hangup(number: int, _frame: FrameType | None) -> NoReturn:
    # A closing terminal and its shell each send one, and the second must not cut the cleanup short.
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(prog="plmb", description=__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"plmb_tracker {version()}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    if chosen == "--version":
        return parser
    for name in (chosen,) if chosen in COMMANDS else COMMANDS:
        module = importlib.import_module(f"plmb_tracker.cli.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(
            name, help=text.partition("\n")[0], description=text, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
