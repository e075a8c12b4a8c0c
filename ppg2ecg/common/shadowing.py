"""Noticing a user's file that has the name of one of our packages, before it is run."""

import importlib.util
import sys
from pathlib import Path

from ppg2ecg.errors import InputError


def require_own(package: str) -> None:
    """Raise unless importing this name gives the package that was installed beside ppg2ecg."""
    if package in sys.modules:
        found = getattr(sys.modules[package], "__file__", None)
    else:
        found = getattr(importlib.util.find_spec(package), "origin", None)
    ours = Path(__file__).resolve().parents[2] / package / "__init__.py"
    if found and Path(found).resolve() != ours:
        hiding = Path(found).parent if Path(found).name == "__init__.py" else found
        raise InputError(
            f"{hiding} hides ppg2ecg's own package {package!r}, since Python finds it first. "
            "Rename it or work in another folder, then start Python again."
        )
