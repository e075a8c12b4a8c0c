"""Sphinx's settings for the manual. `make docs` builds it."""

import importlib
import re
from pathlib import Path
from typing import Any

import ppg2ecg

project = "ppg2ecg"
author = copyright = "The ppg2ecg project"
release = ppg2ecg.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_tools"]
html_theme = "furo"
html_title = "ppg2ecg"
html_show_sourcelink = False
html_theme_options = {"announcement": "An inferred ECG is for research, not for diagnosis."}

myst_heading_anchors = 3
default_role = "code"
napoleon_use_ivar = True
napoleon_attr_annotations = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"

_PACKAGES = ("ppg2ecg", "rppg", "cohorts", "reports")
_BUILT_IN = "object,tuple,BaseException,BaseEstimator,RegressorMixin,TransformerMixin"


def _public_modules() -> list[str]:
    found = []
    for package in _PACKAGES:
        root = Path(importlib.import_module(package).__path__[0])
        paths = (p for p in root.rglob("*.py") if "__all__ = " in p.read_text("utf-8"))
        names = (".".join(p.relative_to(root.parent).with_suffix("").parts) for p in paths)
        found += sorted(name.removesuffix(".__init__") for name in names)
    return found


def _write_api(app: Any) -> None:
    """Write one page for each module that has an `__all__`, from its docstrings."""
    folder = Path(app.srcdir) / "api"
    folder.mkdir(exist_ok=True)
    for name in _public_modules():
        options = f"   :members:\n   :imported-members:\n   :inherited-members: {_BUILT_IN}\n"
        # A name that the top level offers too is described there.
        shared = [n for n in ("Events", "detect_events") if name == "ppg2ecg.rhythm"]
        options += f"   :exclude-members: {','.join(shared)}\n" if shared else ""
        page = f"{name}\n{'=' * len(name)}\n\n.. automodule:: {name}\n{options}"
        (folder / f"{name}.rst").write_text(page, "utf-8")
    pages = "".join(f"   {name}\n" for name in _public_modules())
    index = f"Python API\n==========\n\n.. toctree::\n   :maxdepth: 1\n\n{pages}"
    (folder / "index.rst").write_text(index, "utf-8")


def _add_navigation(_: Any, name: str, source: list[str]) -> None:
    """Make the side bar from the lists in index.md, so that it stays plain Markdown."""
    if name != "index":
        return
    for part in source[0].split("\n## ")[1:]:
        title = part.partition("\n")[0]
        pages = re.findall(r"^- \[.*?\]\(([\w-]+)\.md\)", part, re.MULTILINE)
        pages += ["api/index"] if title == "Reference" else []
        if pages:
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {title}", ""])
            source[0] += "\n".join(["", *pages, "```", ""])


def _skip_foreign(_: Any, kind: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """Leave out what a class inherits from other libraries."""
    home = getattr(member, "__module__", None) or ""
    return skip or (callable(member) and home.partition(".")[0] not in _PACKAGES)


def setup(app: Any) -> None:
    app.connect("builder-inited", _write_api)
    app.connect("source-read", _add_navigation)
    app.connect("autodoc-skip-member", _skip_foreign)
