"""Whatever was public stays. Run this file to add new names to the list.

A listed name that no user needs may leave its module's `__all__`, but must still import from there.
"""

import importlib
import inspect
import re
from pathlib import Path

from cyclopts import App

from ppg2ecg.cli import COMMANDS

LIST = Path(__file__).with_name("public_surface.txt")
PACKAGES = ("ppg2ecg", "rppg", "cohorts", "reports")

# Made only by the library: how they are built, and these parts, are not public.
RESULTS = {"Evaluation", "Model", "Reconstruction", "Source", "Stream"}
RESULTS |= {"Analysis", "ClockMap", "EcgWaves", "Events", "Score", "ScreenedEcg"}
RESULTS |= {"Batch", "Breathing", "Monitor", "PulseWaves", "Update"}
INNER = {"beat_size", "delay_range_s", "predictor", "timing_prior", "truth", "uncertainty"}
INNER |= {"bends", "ecg_clock", "events_in", "is_ours", "session"}


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_") and parameter.name != "_basis":  # listed by accident
            continue
        by_position = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        yield f"{name}({parameter.name}{f' at {place}' if by_position else ''})"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name} is optional)"


def members(name, value):
    yield name
    if isinstance(value, dict | tuple) and not name.endswith(".PALETTE"):  # colours may change
        yield from (f"{name}[{key}]" for key in value)
    elif inspect.isfunction(value):
        yield from parameters(name, value)
    elif inspect.isclass(value) and not issubclass(value, Exception):
        if value.__name__ not in RESULTS:
            yield from parameters(name, value)
        own = (c for c in value.__mro__ if c.__module__.partition(".")[0] in PACKAGES)
        for member in {
            *(name for c in own for name in vars(c)),
            *getattr(value, "__dataclass_fields__", ()),
        } - INNER:
            found = inspect.getattr_static(value, member, None)
            if not member.startswith(("_", "set_")):
                yield from members(f"{name}.{member}", getattr(found, "__func__", found))


def flags(name, command):
    if isinstance(command, App):
        for part in command:
            if not part.startswith("-"):
                yield from flags(f"{name} {part}", command[part].default_command)
        return
    for argument in App(default_command=command).assemble_argument_collection():
        given = (flag for flag in argument.names if re.match(r"--(?!no-|empty-)", flag))
        yield from (f"{name} {flag}" for flag in given)


def surface(listed):
    found = set()
    for package in PACKAGES:
        root = Path(importlib.import_module(package).__file__).parent
        for path in root.rglob("*.py"):
            if "__all__ = " in path.read_text(encoding="utf-8"):
                parts = path.relative_to(root.parent).with_suffix("").parts
                module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
                hidden = [name for name in vars(module) if f"{module.__name__}.{name}" in listed]
                for name in {*module.__all__, *hidden}:
                    found.update(members(f"{module.__name__}.{name}", getattr(module, name)))
    for name, (module, _) in COMMANDS.items():
        found.update(flags(f"ppg2ecg {name}", getattr(importlib.import_module(module), name)))
    return found


def test_the_public_surface_is_kept_and_listed():
    listed = set(LIST.read_text().splitlines())
    found = surface(listed)
    assert listed - found == set(), "released programs may use these"
    assert found - listed == set(), f"if these are meant to be public, run {__file__}"


if __name__ == "__main__":
    kept = set(LIST.read_text().splitlines()) if LIST.exists() else set()
    LIST.write_text("\n".join(sorted(kept | surface(kept))) + "\n")
