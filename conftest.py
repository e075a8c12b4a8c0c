"""The docstrings' examples run in an empty folder, with the packages and NumPy imported."""

import os
import sys

import pytest

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(autouse=True)
def _example_setting(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        for name in ("cohorts", "ppg2ecg", "reports", "rppg"):
            doctest_namespace[name] = __import__(name)
        doctest_namespace["np"] = __import__("numpy")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
