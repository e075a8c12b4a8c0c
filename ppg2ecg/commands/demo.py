"""The `demo` command."""

import importlib
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ppg2ecg.commands.common import say

if TYPE_CHECKING:
    from ppg2ecg.common.files import Outputs
    from ppg2ecg.recording import Recording

_CALIBRATION_S, _END_S = 240.0, 360.0
_BEGAN = {"start_date": "2026-01-01", "start_time": "02:54:00"}
_NIGHT_S = 1200.0
_NIGHT = (
    (90, 150, "bigeminy"),
    (260, 340, "slow"),
    (400, 405, "pause"),
    (480, 510, "noise"),
    (600, 780, "irregular"),
    (880, 886, "run"),
    (1000, 1070, "fast"),
)
_COHORT = {"regular": 0.0, "irregular": 0.2}
_VIDEO = "rppg.commands.demo"  # By name: the video package builds on this one.


def demo(*, out: Path = Path("demo")) -> None:
    """Simulate a subject, fit a model, infer the ECG and write a report. Needs no network.

    Example: ppg2ecg demo --out demo

    Args:
        out: The folder for the reports, and for input files to try the other commands on.
    """
    import reports
    from ppg2ecg.common.files import Outputs
    from ppg2ecg.errors import collecting
    from ppg2ecg.evaluation.protocols import evaluate
    from ppg2ecg.io.writers import write_recording
    from ppg2ecg.models.training.fitting import fit
    from ppg2ecg.pages.evaluation import evaluation_report
    from ppg2ecg.pages.reconstruction import reconstruction_document

    say("Simulating a subject.")
    subject = _subject()
    calibration, later = subject.crop(0, _CALIBRATION_S), subject.crop(_CALIBRATION_S, _END_S)
    night = replace(subject.crop(_END_S), ecg=None, meta=_BEGAN)
    model = fit(calibration)
    result = evaluate(later, model)
    with collecting():  # The night's events are declined by design.
        holter = reconstruction_document(model.reconstruct(night))
    documents = {"report": evaluation_report(result), "holter": holter}
    with Outputs() as outputs:
        write_recording(calibration, outputs.path(out / "calibration.hea"))
        write_recording(later, outputs.path(out / "later.hea"))
        write_recording(replace(later, ecg=None), outputs.path(out / "ppg.csv"))
        model.save(outputs.path(out / "subject.model"))
        _write_cohort(outputs, out / "cohort")
        write_recording(night, outputs.path(out / "night.hea"))
        for name, document in documents.items():
            for suffix in ("html", "pdf"):
                reports.write(document, outputs.path(out / f"{name}.{suffix}"))
    say("Simulating a face video.")
    importlib.import_module(_VIDEO).add_video(out, out / "subject.model")
    ours, template = (result.scores[name]["rho"] for name in (model.method, "template"))
    print(
        f"On the simulated subject, rho is {ours:.2f} from the PPG alone, and {template:.2f} for "
        f"the mean beat at a fixed delay. Real recordings score lower.\n"
        f"{result.reconstruction.notice}\n\n"
        f"Open {out / 'report.html'} for the scores, {out / 'holter.html'} for 20 minutes with "
        f"arrhythmias, and {out / 'video' / 'report.html'} for a video. Then try:\n"
        f"  ppg2ecg events {out / 'night'} --report events.html\n"
        f"  ppg2ecg fit {out / 'calibration'} --out my.model\n"
        f"  ppg2ecg reconstruct {out / 'ppg.csv'} --model my.model --out ecg.csv --report ecg.html"
    )


def _subject() -> "Recording":
    """A subject who is calm in calibration, moves once later, and then has an eventful night."""
    from ppg2ecg.simulation import simulate

    moved = (_CALIBRATION_S + 85, _CALIBRATION_S + 88, "noise")
    night = [(_END_S + start_s, _END_S + end_s, kind) for start_s, end_s, kind in _NIGHT]
    subject = simulate(_END_S + _NIGHT_S, fs=125, ectopic=0.02, episodes=[moved, *night])
    subject.require("ppg").crop(_CALIBRATION_S + 40, _CALIBRATION_S + 42).values[:] = float("nan")
    return subject


def _write_cohort(outputs: "Outputs", folder: Path) -> None:
    """Eight simulated subjects, half of them with an irregular rhythm, and their labels."""
    import pandas as pd

    from ppg2ecg.io.tables.table import write_table
    from ppg2ecg.io.writers import write_recording
    from ppg2ecg.simulation import simulate

    rows = []
    for seed, (label, irregular) in enumerate(4 * list(_COHORT.items()), start=1):
        name = f"simulated{seed}"
        recording = simulate(180, fs=125, rate_bpm=58 + 4 * seed, irregular=irregular, seed=seed)
        write_recording(recording, outputs.path(folder / f"{name}.hea"))
        rows.append({"record": f"{name}.hea", "subject": name, "label": label})
    write_table(pd.DataFrame(rows), outputs.path(folder / "labels.csv"))
