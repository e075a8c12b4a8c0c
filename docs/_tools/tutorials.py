"""Run the code of a tutorial, and put what each block prints and draws below it.

    python docs/_tools/tutorials.py docs/tutorial-personal.md

The `sh` and `python` blocks run in order in an empty folder. A block that fails stops the run.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib

matplotlib.use("agg")
from matplotlib import pyplot

_BLOCK = re.compile(
    r"(?P<block>^```(?P<language>sh|python)\n(?P<code>.*?)^```\n)"
    r"(?:\n<!-- output -->\n.*?<!-- end -->\n)?",
    re.MULTILINE | re.DOTALL,
)
_MOST_LINES = 32
_DPI = 100


def _shell(code: str) -> str:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", code],
        env={**os.environ, "PATH": path, "PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if done.returncode:
        raise SystemExit(f"This block failed:\n{code}\n{done.stdout}")
    return done.stdout


def _python(code: str, names: dict[str, Any]) -> str:
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
        exec(compile(code, "<tutorial>", "exec"), names)
    return printed.getvalue()


def run(page: Path) -> None:
    """Rewrite a page with fresh output, and its figures in `pictures` beside it."""
    names: dict[str, Any] = {"__name__": "__main__"}
    pictures: list[str] = []

    def with_output(found: re.Match[str]) -> str:
        code = found["code"]
        printed = _shell(code) if found["language"] == "sh" else _python(code, names)
        lines = printed.replace(f"{Path.cwd()}{os.sep}", "").rstrip().splitlines()
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = ["..."]
        shown = ["\n".join(["```text", *map(str.rstrip, lines), "```"])] if lines else []
        for number in pyplot.get_fignums():
            pictures.append(f"pictures/{page.stem}-{len(pictures) + 1}.png")
            figure = pyplot.figure(number)
            figure.savefig(page.parent / pictures[-1], dpi=_DPI, metadata={"Software": None})
            shown.append(f"![The figure that this code draws]({pictures[-1]})")
        pyplot.close("all")
        output = "\n\n".join(["\n<!-- output -->", *shown, "<!-- end -->\n"])
        return found["block"] + (output if shown else "")

    (page.parent / "pictures").mkdir(exist_ok=True)
    for old in page.parent.glob(f"pictures/{page.stem}-[0-9]*.png"):
        old.unlink()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sys.path.insert(0, folder)
        text = _BLOCK.sub(with_output, page.read_text("utf-8"))
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    run(Path(sys.argv[1]).resolve())
