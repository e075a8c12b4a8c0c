"""The root command. It names the others by import string, so none loads until it is used."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cyclopts import App, CycloptsError, Parameter

from ppg2ecg import __version__
from ppg2ecg.common import progress
from ppg2ecg.common.remembering import remembering
from ppg2ecg.common.shadowing import require_own
from ppg2ecg.errors import InputError, SignalWarning, is_disk_full, naming_flags

COMMANDS = {
    "demo": ("ppg2ecg.commands.demo", "Run everything on a simulated subject, offline."),
    "info": ("ppg2ecg.commands.info", "Describe a record or a model file."),
    "beats": ("ppg2ecg.commands.beats", "Find the pulses of a PPG or the R peaks of an ECG."),
    "fit": ("ppg2ecg.commands.fit", "Fit a model on records that hold both PPG and ECG."),
    "reconstruct": ("ppg2ecg.commands.reconstruct", "Infer the ECG from a PPG alone."),
    "evaluate": ("ppg2ecg.commands.evaluate", "Score an inferred ECG beside the baselines."),
    "events": ("ppg2ecg.commands.events", "Find pauses, fast, slow and irregular rhythm in a PPG."),
    "rate": ("ppg2ecg.commands.rate", "Track the pulse rate over time."),
    "prv": ("ppg2ecg.commands.prv", "Measure pulse rate variability."),
    "breathing": ("ppg2ecg.commands.breathing", "Track the breathing rate from the pulse."),
    "monitor": ("ppg2ecg.commands.monitor", "Follow a pulse live, from standard input."),
    "video": ("rppg.commands.video", "Take the pulse from a video of a face or a fingertip."),
    "batch": ("cohorts.commands", "Measure many records, and tabulate them for a paper."),
    "study": ("cohorts.commands", "Run a study over a cohort."),
    "classify": ("ppg2ecg.commands.classify", "Fit or apply a disease classifier."),
    "fetch": ("cohorts.commands", "Download an open PhysioNet set."),
}
_ALSO_NEEDS = {
    "demo": ("reports", "rppg"),
    "video": ("reports", "rppg"),
    "batch": ("reports", "rppg", "cohorts"),
    "study": ("reports", "rppg", "cohorts"),
    "fetch": ("cohorts",),
}


def _check_packages(command: str) -> None:
    """Refuse a command that needs a package which a file of the user's hides."""
    for package in _ALSO_NEEDS.get(command, ()):
        require_own(package)


def _build(chosen: str) -> App:
    """The chosen command's help is its whole docstring. The others' summaries load nothing."""
    app = App(
        name="ppg2ecg",
        help="Infer the ECG (electrocardiogram) from a pulse (PPG, photoplethysmogram). "
        "For research, not for diagnosis.\n\nExample: ppg2ecg demo --out demo",
        version=__version__,
        suppress_keyboard_interrupt=False,
        default_parameter=Parameter(negative=()),
    )
    for order, (name, (module, summary)) in enumerate(COMMANDS.items()):
        brief = None if name == chosen else summary
        app.command(f"{module}:{name}", name=name, help=brief, sort_key=order)
    return app


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("default", SignalWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
        yield


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Let a polite kill clean up as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _say(message: str) -> None:
    print(message, file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status: 2 for bad input, 130 if interrupted."""
    words = sys.argv[1:] if argv is None else argv
    command = next(iter(words), "")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with (
            _plain_warnings(),
            _terminate_as_interrupt(),
            naming_flags(),
            remembering(),
            progress.running(words),
        ):
            _check_packages(command)
            _build(command)(
                argv, exit_on_error=False, print_error=False, result_action="return_none"
            )
        sys.stdout.flush()
    except CycloptsError as error:
        _say(f"Error: {error} See --help.")
        return 2
    except InputError as error:
        _say(f"Error: {error.message}")
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path and its permissions, then run again."
        if is_disk_full(error):
            remedy = "Free some space or write to another disk, then run again."
        _say(f"Error: {where}{error.strerror or error}. {remedy}")
        return 2
    except MemoryError:
        _say("Error: Out of memory. Free some, or take a shorter span with --start and --end.")
        return 2
    except KeyboardInterrupt:
        _say("Interrupted. No partial output was kept.")
        return 130
    return 0
