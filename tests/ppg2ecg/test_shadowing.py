import subprocess
import sys

import pytest

from ppg2ecg.io.writers import write_recording


@pytest.fixture
def run(tmp_path, later):
    write_recording(later, tmp_path / "r.hea")

    def run(hidden, *arguments):
        (tmp_path / f"{hidden}.py").write_text("raise SystemExit('the file was run')")
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


@pytest.mark.parametrize(
    ("hidden", "command"),
    [("reports", "prv r --report r.html"), ("reports", "demo"), ("cohorts", "fetch --help")],
)
def test_a_file_that_hides_a_package_is_named(run, hidden, command):
    done = run(hidden, "-m", "ppg2ecg", *command.split())
    assert done.returncode == 2
    assert f"{hidden}.py hides ppg2ecg's own package" in done.stderr


def test_python_names_it_too(run):
    done = run("reports", "-c", "import ppg2ecg; ppg2ecg.read('r').ppg.plot()")
    assert "InputError" in done.stderr and "reports.py hides" in done.stderr


def test_it_does_not_stop_what_needs_no_report(run):
    assert run("reports", "-m", "ppg2ecg", "prv", "r").returncode == 0
