import os
import subprocess
import sys
from dataclasses import replace

from ppg2ecg.cli import COMMANDS
from ppg2ecg.io.writers import write_recording

HEAVY = {"scipy", "sklearn", "numba", "matplotlib", "neurokit2", "cv2"}


def python(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def imported_by(*command_lines):
    script = (
        "import sys; from ppg2ecg.cli import main\n"
        "assert not any(main(line.split('|')) for line in sys.argv[1:])\n"
        "print(*sys.modules)"
    )
    return set(python(script, *command_lines).splitlines()[-1].split())


def test_help_imports_nothing_heavy():
    assert not HEAVY & imported_by("--help", *(f"{name}|--help" for name in COMMANDS))


def test_reconstruct_imports_only_what_it_uses(personal_model, later, tmp_path):
    personal_model.save(tmp_path / "m")
    write_recording(replace(later, ecg=None), tmp_path / "p.edf")
    modules = imported_by(
        f"reconstruct|{tmp_path}/p.edf|--model|{tmp_path}/m|--out|{tmp_path}/e.csv"
    )
    assert "numba" in modules
    assert not modules & {"sklearn", "matplotlib", "neurokit2", "cv2", "reportlab", "scipy.signal"}


def test_text_that_the_terminal_cannot_show_is_escaped(later, tmp_path):
    write_recording(later, tmp_path / "p.edf")
    script = "import sys; from ppg2ecg.cli import main; sys.exit(main(sys.argv[1:]))"
    assert "ms\\xb2" in python(script, "prv", tmp_path / "p.edf", PYTHONIOENCODING="ascii")


def test_kernels_run_where_no_cache_can_be_written():
    script = (
        "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
        "import numpy as np; from ppg2ecg.signal.moving import Window\n"
        "print(Window(np.arange(2.0), -1, 1).median(np.array([1.0, 2.0]))[0])"
    )
    assert python(script).strip() == "1.5"
