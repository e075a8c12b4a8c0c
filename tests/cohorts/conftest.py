from dataclasses import replace

import pytest

from cohorts import Experiment, Study, run_study, runner
from ppg2ecg import simulate
from ppg2ecg.io.writers import write_recording

MANIFEST = """record,subject,date,group
a1.hea,ann,2024-03-01,x
a2.hea,ann,2024-03-05,x
b.hea,bob,2024-03-01,y
c.hea,007,,y
"""


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Three simulated subjects, one of them recorded on two days."""
    folder = tmp_path_factory.mktemp("cohort")
    ann = simulate(160, fs=125, seed=1)
    write_recording(ann.crop(0, 80), folder / "a1.hea")
    write_recording(ann.crop(80), folder / "a2.hea")
    for name, seed in (("b", 2), ("c", 3)):
        subject = simulate(80, fs=125, rate_bpm=60 + 6 * seed, transit_s=0.1 * seed, seed=seed)
        write_recording(replace(subject, subject=None), folder / f"{name}.hea")
    (folder / "manifest.csv").write_text(MANIFEST)
    return folder


@pytest.fixture(scope="session")
def design():
    modes = ["sd", "si", "loso", "days"]
    return Study(
        cohort="manifest",
        experiment=[
            Experiment(
                protocol="paper", modes=modes, methods=["ridge", "ols"], coefficients=[2, 12]
            ),
            Experiment(protocol="paper", modes="si", methods="xdjdl"),
            Experiment(modes=modes, calibration_s=[20, 600]),
        ],
    )


@pytest.fixture(scope="session")
def finished(design, cohort, tmp_path_factory):
    """The whole design, run in this process. Tests only read it."""
    return run_study(design, cohort, tmp_path_factory.mktemp("finished"))


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing takes longer than the rest of a small study."""
    monkeypatch.setattr(runner, "render", lambda findings, name: b"")
