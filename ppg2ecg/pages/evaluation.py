"""The report on an inferred ECG that was scored against the recorded one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ppg2ecg.choices import PAPER
from ppg2ecg.evaluation.result import Evaluation
from ppg2ecg.evaluation.score_names import SHIFTED_EXPLAINED
from ppg2ecg.evaluation.scoring import errors_by_beat, premature_beats, windows_of
from ppg2ecg.models.model import Model
from ppg2ecg.pages import clocks, reconstruction as shared
from ppg2ecg.pages.bland_altman import clinical_section
from ppg2ecg.pages.overview import STRIP_S, MeanBeat, Overview
from ppg2ecg.pages.parts import SIMULATED, SIMULATED_NOTE, report
from ppg2ecg.pages.strips import ecg_strip
from reports import Block, Document, Figure, Note, Paragraph, Section, Table, plots

_SCORING = (
    "The reference is the recorded ECG through a zero-phase second-order Butterworth band-pass of "
    "0.5-40 Hz. rho (Pearson's correlation) and rRMSE (the error's norm over the reference's) are "
    "taken over the continuous signal with no shift, without the first and last 2 s, the "
    "publisher's artifact spans, and spans where the recorded ECG is flat, saturated or a spike. "
    f"A declined sample counts as zero. {SHIFTED_EXPLAINED}"
)
_ECG_TIMED = (
    "ECG-timed: each beat was drawn at the true ECG's R peak, which no user has. These scores "
    "show how well the beats' shapes match, not what the PPG alone gives."
)
_OTHER = (
    "The ECG that is scored here came from outside ppg2ecg's own models. It went through the "
    "reference's filter, and its R peaks were found by the reference's detector."
)
_UNCHECKED = (
    "This ECG came from another program, so nothing here can tell whether that program saw the "
    "scored ECG. If it did, these scores flatter it."
)
_COLOURS = (plots.BLUE, plots.GREEN)


def evaluation_report(evaluation: Evaluation) -> Document:
    """Report on the scores, with strips, the mean beat, uncertainty and clinical measures."""
    model, recording = evaluation.model, evaluation.recording
    overview = Overview()
    overview.add(evaluation.reconstruction)
    if model is not None and evaluation.is_ours:
        sections, methods = _ours(evaluation, model, overview), [shared.method(model), _SCORING]
    else:
        sections, methods = _others(evaluation, overview), [_OTHER, _SCORING]
        if model is not None:
            spans = "; ".join(map(str, model.fitted_on[:3])) + "; ..." * (len(model.fitted_on) > 3)
            methods.append(f"{model.method} is ppg2ecg's own model, fitted on {spans}.")
    name = SIMULATED if recording.meta.get("simulated") else recording.name
    subtitle = f"{name}, {evaluation.timing}" if name else evaluation.timing
    return report("Inferred and recorded ECG", sections, methods, subtitle, evaluation.notice)


def _ours(evaluation: Evaluation, model: Model, overview: Overview) -> list[Section]:
    summary = [*_summary(evaluation), *shared.cautions(model, overview)]
    ppg = evaluation.recording.require("ppg")
    return [
        Section("Summary", [*summary, shared.facts(model, overview)]),
        shared.strips_section(overview, lambda _: ppg, evaluation.reference),
        *_beat_and_scores(evaluation, overview),
        shared.certainty_section(overview, _errors_by_quality(evaluation)),
        *_details(evaluation, overview),
    ]


def _others(evaluation: Evaluation, overview: Overview) -> list[Section]:
    return [
        Section("Summary", list(_summary(evaluation))),
        Section("Strips", list(_ranked_strips(evaluation))),
        *_beat_and_scores(evaluation, overview),
        *_details(evaluation, overview),
    ]


def _summary(evaluation: Evaluation) -> Iterator[Block]:
    simulated = evaluation.recording.meta.get("simulated")
    notes = {
        SIMULATED_NOTE: simulated,
        _ECG_TIMED: evaluation.protocol == PAPER,
        _UNCHECKED: evaluation.method == "predicted",
        "The scored span overlaps the one that our model was fitted on, so its scores flatter "
        "it.": evaluation.seen_in_fitting,
        evaluation.truth.spoilt_in_words: evaluation.truth.spoilt,
    }
    yield from (Note(text) for text, applies in notes.items() if applies)
    yield Paragraph(" ".join(_sentences(evaluation)))


def _sentences(evaluation: Evaluation) -> Iterator[str]:
    scores, model = evaluation.scores[evaluation.method], evaluation.model
    yield (
        f"Over {shared.duration(evaluation.recording.duration_s)}, the inferred ECG has a "
        f"correlation of {scores['rho']:z.2f} with the recorded one, and "
        f"{scores['rho_shifted']:z.2f} once a constant offset is forgiven (shifted rho)."
    )
    if model is not None:
        template = evaluation.scores["template"]
        gain = round(scores["rho"], 2) - round(template["rho"], 2)
        verdict = f"the model adds {gain:.2f}" if gain > 0.005 else "the model adds nothing"
        yield (
            f"The mean beat at a fixed delay gives {template['rho']:z.2f} (shifted "
            f"{template['rho_shifted']:z.2f}), so unshifted {verdict}."
        )
        if not evaluation.is_ours:
            yield f"ppg2ecg's own model gives {evaluation.scores[model.method]['rho']:z.2f}."
    if np.isfinite(scores["qrs_ratio"]):
        yield (
            f"Half of the R peaks are within {scores['r_error_ms']:.1f} ms of the true ones, and "
            f"the QRS complex has {100 * scores['qrs_ratio']:.0f} % of its true height."
        )
    if np.isfinite(scores["band_coverage"]):
        yield (
            f"The 90 % band holds {100 * scores['band_coverage']:.0f} % of the recorded samples, "
            f"and {100 * scores['band_coverage_shifted']:.0f} % at the best shift."
        )


def _ranked_strips(evaluation: Evaluation) -> Iterator[Block]:
    """Another program states no quality to choose by, so show the median and the worst window."""
    true, inferred = evaluation.reference, evaluation.signals[evaluation.method]
    windows = windows_of(evaluation.truth, evaluation.reconstruction)
    ranked = np.argsort(windows.rho, kind="stable")
    titles = {ranked[len(ranked) // 2]: "The median"}
    titles.setdefault(ranked[0], "The worst")
    for k, title in titles.items():
        start_s = true.start_s + max((windows.start_s[k] + windows.end_s[k] - STRIP_S) // 2, 0)
        caption = f"{title} 30 s by shifted rho ({windows.rho[k]:z.2f}): its middle, unshifted."
        yield Figure(ecg_strip(inferred, start_s, true=true), caption)


def _beat_and_scores(evaluation: Evaluation, overview: Overview) -> Iterator[Section]:
    true, r = evaluation.reference, evaluation.truth.r_peaks
    if overview.mean_beat is not None:
        recorded = MeanBeat(overview.mean_beat.period_s)
        recorded.add(true.times, true.values, r[evaluation.truth.counted(r) & ~premature_beats(r)])
        yield shared.beat_section(overview, recorded)
    caption = f"Scores, {evaluation.timing}. {shared.BASELINES_EXPLAINED}"
    table = shared.score_table(evaluation.scores, caption)
    yield Section("Scores", [table, *_over_time(evaluation)])


def _over_time(evaluation: Evaluation) -> list[Block]:
    shown = {
        name: windows_of(evaluation.truth, result)
        for name, result in evaluation.results.items()
        if name != "shuffled"
    }
    if len(shown[evaluation.method].rho) < 3:
        return []
    unit, scale = ("h", 3600) if evaluation.recording.duration_s > 7200 else ("s", 1)
    figure, (above, below) = plots.new_figure(2, height=3.0, sharex=True)
    for place, (name, windows) in enumerate(shown.items()):
        times = (evaluation.reference.start_s + (windows.start_s + windows.end_s) / 2) / scale
        colour = plots.GREY if name == "template" else _COLOURS[place]
        style = {"color": colour, "ms": 3, "mew": 0, "lw": 0.6, "zorder": len(shown) + 2 - place}
        above.plot(times, windows.rho, "o-", label=name, **style)
        below.plot(times, 1e3 * windows.shift_s, "o-", **style)
    above.set_ylabel("Shifted rho")
    below.set(ylabel="Shift (ms)", xlabel=f"Time ({unit})")
    plots.legend(figure)
    return [Figure(figure, "Each 30 s at its best shift. A positive shift is a late inferred ECG.")]


def _details(evaluation: Evaluation, overview: Overview) -> Iterator[Section]:
    if evaluation.clocks is not None:
        yield clocks.section(evaluation.clocks)
    signals = evaluation.signals
    compared = {name: signals[name] for name in (evaluation.method, "template") if name in signals}
    yield clinical_section(evaluation.reference, compared, artifacts=evaluation.truth.left_out)
    yield shared.declined_section(overview)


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
