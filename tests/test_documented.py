"""What a newcomer meets first: completion, docstrings and `--help`."""

import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest

from ppg2ecg.cli import COMMANDS

PACKAGES = ("ppg2ecg", "rppg", "cohorts", "reports")
LISTED = Path(__file__).with_name("public_surface.txt").read_text().splitlines()


def public_callables():
    for name in (line for line in LISTED if not set(line) & set(" ([")):
        try:
            value = pkgutil.resolve_name(name)
        except AttributeError:  # a dataclass's field
            continue
        ours = str(getattr(value, "__module__", "")).partition(".")[0] in PACKAGES
        if ours and (inspect.isclass(value) or inspect.isroutine(value)):
            yield name, value


def test_every_public_callable_has_an_example():
    found = dict(public_callables())
    assert len(found) > 114
    assert [
        name for name, value in found.items() if ">>>" not in (inspect.getdoc(value) or "")
    ] == []


@pytest.mark.parametrize(
    "package", [*PACKAGES, "ppg2ecg.io", "ppg2ecg.io.writers", "ppg2ecg.diagnosis", "reports.plots"]
)
def test_completion_offers_the_public_names_and_no_others(package):
    module = importlib.import_module(package)
    assert set(module.__all__) == set(dir(module))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    shown = " ".join(cli(command, "--help").out.split())
    assert f"ppg2ecg {command}" in shown.partition("Example")[2]
