"""The report on an inferred ECG that was scored against the recorded one."""

import numpy as np
import pandas as pd

from ppg2ecg.evaluation.ppg_only import Evaluation
from ppg2ecg.evaluation.score_names import SHIFTED_EXPLAINED
from ppg2ecg.evaluation.scoring import errors_by_beat, premature_beats
from ppg2ecg.pages import reconstruction as shared
from ppg2ecg.pages.bland_altman import clinical_section
from ppg2ecg.pages.methods import methods_section
from ppg2ecg.pages.overview import MeanBeat, Overview
from ppg2ecg.recording import INFERRED_NOTICE
from reports import Block, Document, Note, Paragraph, Section, Table, versions_section

_SCORING = (
    "The reference is the recorded ECG through a zero-phase second-order Butterworth band-pass of "
    "0.5-40 Hz. rho (Pearson's correlation) and rRMSE (the error's norm over the reference's) are "
    "taken over the continuous signal with no shift, without the first and last 2 s and the "
    f"publisher's artifact spans. A declined sample counts as zero. {SHIFTED_EXPLAINED}"
)
_ECG_TIMED = (
    "ECG-timed: each beat was drawn at the true ECG's R peak, which no user has. These scores "
    "show how well the beats' shapes match, not what the PPG alone gives."
)


def evaluation_report(evaluation: Evaluation) -> Document:
    """Report on the scores, with strips, the mean beat, uncertainty and clinical measures."""
    model, recording, true = evaluation.model, evaluation.recording, evaluation.reference
    overview = Overview()
    overview.add(evaluation.reconstruction)
    assert overview.mean_beat is not None
    recorded, r = MeanBeat(overview.mean_beat.period_s), evaluation.truth.r_peaks
    recorded.add(true.times, true.values, r[evaluation.truth.counted(r) & ~premature_beats(r)])
    compared = {name: x for name, x in evaluation.signals.items() if name != "shuffled"}

    summary: list[Block] = [*_warnings(evaluation), Paragraph(_summary(evaluation))]
    summary += [*shared.cautions(model, overview), shared.facts(model, overview)]
    caption = f"Scores, {evaluation.timing}. {shared.BASELINES_EXPLAINED}"
    sections = [
        Section("Summary", summary),
        shared.strips_section(overview, lambda _: recording.require("ppg"), true),
        shared.beat_section(overview, recorded),
        Section("Scores", [shared.score_table(evaluation.scores, caption)]),
        shared.certainty_section(overview, _errors_by_quality(evaluation)),
        clinical_section(true, compared, artifacts=evaluation.truth.left_out),
        shared.declined_section(overview),
        methods_section(model, _SCORING),
        versions_section(),
    ]
    name = "A simulated subject" if recording.meta.get("simulated") else recording.name
    subtitle = f"{name}, {evaluation.timing}" if name else evaluation.timing
    return Document("Inferred and recorded ECG", sections, subtitle, INFERRED_NOTICE)


def _warnings(evaluation: Evaluation) -> list[Note]:
    reasons = {
        "This subject is simulated. Real recordings score lower.": evaluation.recording.meta.get(
            "simulated"
        ),
        _ECG_TIMED: evaluation.protocol == "paper",
        "The scored span overlaps the one that the model was fitted on, so these scores flatter "
        "it.": evaluation.seen_in_fitting,
    }
    return [Note(text) for text, applies in reasons.items() if applies]


def _summary(evaluation: Evaluation) -> str:
    ours, template = evaluation.scores[evaluation.model.method], evaluation.scores["template"]
    gain = round(ours["rho"], 2) - round(template["rho"], 2)
    verdict = f"so reading the pulse's shape and rhythm adds {gain:.2f}"
    if gain < 0.005:
        verdict = "so here the model adds nothing to it"
    return (
        f"Over {shared.duration(evaluation.recording.duration_s)}, the inferred ECG has a "
        f"correlation of {ours['rho']:.2f} with the recorded one, and {ours['rho_shifted']:.2f} "
        "once a constant offset is forgiven (shifted rho). The mean calibration beat at a "
        f"fixed delay gives {template['rho']:.2f}, {verdict}. Half of the R peaks are within "
        f"{ours['r_error_ms']:.1f} ms of the true ones, the QRS complex has "
        f"{100 * ours['qrs_ratio']:.0f} % of its true height, and the 90 % band holds "
        f"{100 * ours['band_coverage']:.0f} % of the recorded samples."
    )


def _errors_by_quality(evaluation: Evaluation) -> list[Block]:
    errors = errors_by_beat(evaluation.truth, evaluation.reconstruction)
    if len(errors["quality"]) < 15:
        return []
    thirds = np.array_split(np.argsort(errors["quality"]), 3)
    rows = [
        {
            "Beats": name,
            "Mean quality": errors["quality"][third].mean(),
            "Mean R timing error (ms)": errors["r_error_ms"][third].mean(),
            "Mean rRMSE": errors["rrmse"][third].mean(),
        }
        for name, third in zip(("Least sure third", "Middle", "Surest third"), thirds, strict=True)
    ]
    return [Table(pd.DataFrame(rows), "The measured error of beats, by their stated quality.")]
