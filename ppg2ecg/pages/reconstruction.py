"""The report on an inferred ECG, and the sections that the report on its scores shares."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ppg2ecg import __version__
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation.score_names import score_rows
from ppg2ecg.models.model import Model
from ppg2ecg.pages.holter import document as holter_page
from ppg2ecg.pages.holter.record import Holter
from ppg2ecg.pages.overview import STRIP_S, MeanBeat, Overview
from ppg2ecg.pages.parts import draw_mean, report
from ppg2ecg.pages.strips import INFERRED_LABEL, ecg_strip
from ppg2ecg.pages.viewer.clock import Clock, duration
from ppg2ecg.pages.viewer.traces import recorded
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm.detection import detect_events
from ppg2ecg.samples import Signal
from ppg2ecg.signal.filters import ECG_BAND_HZ
from reports import Block, Document, Facts, Figure, Note, Paragraph, Section, Table, plots

if TYPE_CHECKING:
    from ppg2ecg.io import Source

BASELINES_EXPLAINED = (
    "template is the mean calibration beat at a fixed delay before each pulse, with the "
    "model's corrections for a monitor's clock. shuffled is the "
    "same model fed pulse shapes that are shuffled between beats."
)
_LISTED_SPANS = 500
_MOST_POINTS = 1200


def reconstruction_document(result: Reconstruction) -> Document:
    if result.ppg is None or result.model is None:
        raise InputError(
            "A piece of a stream keeps no PPG, and so has no report. Use Model.reconstruct, or "
            "ppg2ecg.reconstruct_file for a long record."
        )
    overview = Overview()
    overview.add(result)
    if result._record is not None:
        record = result._record.crop(result.start_s, result.end_s)
        return source_report(result.model, overview, record)
    meta = {"start_time": result.start_time.isoformat()} if result.start_time else {}
    ppg = result.ppg.crop(result.start_s, result.end_s)
    return source_report(result.model, overview, Recording(ppg, name=result.name, meta=meta))


def source_report(model: Model, overview: Overview, source: "Source | Recording") -> Document:
    """Report on a PPG's events and its inferred ECG, with no true ECG to score that by."""
    holter = Holter(detect_events(source), overview)
    clock, scores = holter.view.clock, model.held_out
    reasons = _declined(overview).groupby("Reason")["length_s"].sum()
    percent = min(100 * overview.coverage, 99 if len(reasons) else 100)
    drawn = Paragraph(
        f"An ECG was inferred for {percent:.0f} % of the time, for research and "
        "not for diagnosis."
        + (f" The main reason where there is none: {reasons.idxmax()}." if len(reasons) else "")
    )
    findings, *others = holter_page.summary(holter)
    summary = Paragraph(
        "The ECG was inferred from the PPG alone and was not scored against a recorded one, so its "
        "accuracy here is unknown. On calibration beats that were held out of the fit, this model "
        f"reached a correlation of {scores['model']['rho']:.2f}, against "
        f"{scores['template']['rho']:.2f} for the mean beat at a fixed delay. Expect less on "
        "another day or with another sensor."
    )
    caption = f"Scores on held-out calibration beats, not on this PPG. {BASELINES_EXPLAINED}"
    sections = [
        Section("Summary", [findings, drawn, *others]),
        *holter_page.sections(holter),
        Section(
            "The inferred ECG", [summary, *cautions(model, overview), facts(model, overview, clock)]
        ),
        _by_clock(
            strips_section(overview, lambda t: recorded(holter.view, "ppg", t, t + STRIP_S)), clock
        ),
        beat_section(overview),
        Section("Scores in calibration", [score_table(scores, caption)]),
        certainty_section(overview, clock=clock),
        declined_section(overview, clock),
    ]
    methods = holter_page.method(holter.events), method(model)
    return report("The pulse and its inferred ECG", sections, methods, source.name, model.notice)


def _by_clock(strips: Section, clock: Clock) -> Section:
    for block in strips.blocks:
        if isinstance(block, Figure):
            clock.label(block.figure.axes[-1], block.figure.axes[-1].get_xlim())
    return strips


def _at(time_s: float, clock: Clock | None) -> str:
    return f"{time_s:.1f} s" if clock is None else clock.at(time_s)


def cautions(model: Model, overview: Overview) -> list[Note]:
    notes = [
        "The beats' times come from the pulse. Their shapes are mostly remembered from "
        "calibration, so a change in the heart that leaves the pulse alone does not show."
    ]
    if model.kind == "population":
        notes.append("This is a population model: it draws a typical beat, not this person's.")
    if model.kind == "generic":
        notes = [
            "The beats' times come from the pulse. Their shape is a typical lead II, learned from "
            "other people: it is not this person's."
        ]
    elif overview.beats.unfamiliar.mean() > 0.5:
        notes.append(
            "This PPG is unlike the one that the model was fitted on, so the ECG and its band may "
            "be wrong. If the subject, sensor or site has changed, fit again."
        )
    return [Note(" ".join(notes))]


def facts(model: Model, overview: Overview, clock: Clock | None = None) -> Facts:
    beats, spans = overview.beats, model.fitted_on
    fitted = "; ".join(map(str, spans)) if len(spans) <= 3 else f"{len(spans)} recordings"
    return Facts(
        {
            "Span": f"{_at(beats.start_s, clock)}-{_at(overview.end_s, clock)}, at {beats.fs:g} Hz",
            "Beats": f"{len(beats.r_peaks)}; {beats.premature.sum()} marked as not ordinary",
            "R times": f"within {1e3 * np.median(beats.r_error_s):.0f} ms (median 90 % interval)",
            "Model": f"{model.kind}, {model.method}, lead {model.lead}",
            "Fitted on": f"{fitted} ({sum(span.beats for span in spans)} beats)",
        }
    )


def score_table(scores: Mapping[str, Mapping[str, float]], caption: str) -> Table:
    header, *rows = score_rows(scores)
    return Table(pd.DataFrame(rows, columns=header), caption)


def strips_section(
    overview: Overview, ppg_from: Callable[[float], Signal], true: Signal | None = None
) -> Section:
    """Strips are chosen by the model's own quality, never by how well they match the truth."""
    blocks: list[Block] = []
    for title, strip in overview.strips.items():
        figure = ecg_strip(strip, strip.start_s, true=true, ppg=ppg_from(strip.start_s))
        caption = f"{title}: mean quality {strip.quality.mean():.2f}."
        if not blocks:
            caption += " Strips are chosen by the model's own quality. A large box is 0.2 s wide."
        blocks.append(Figure(figure, caption))
    return Section("Strips", blocks)


def beat_section(overview: Overview, recorded: MeanBeat | None = None) -> Section:
    if overview.beats.premature.all():
        return Section("The mean beat", [Paragraph("No beat was ordinary, so there is no mean.")])
    figure, axes = plots.new_figure(height=2.5, width=4.8)
    beats = {
        "Recorded ECG": (recorded, plots.INK),
        INFERRED_LABEL: (overview.mean_beat, plots.BLUE),
    }
    for label, (beat, colour) in beats.items():
        if beat is not None:
            draw_mean(axes, 1e3 * beat.lag_s, beat.mean, beat.spread, colour, label)
    units = overview.beats.units
    axes.set(xlabel="Time from the R peak (ms)", ylabel=f"ECG ({units})" if units else "ECG")
    plots.legend(figure)
    caption = "The mean of the beats that came on time, with two standard deviations either side."
    return Section("The mean beat", [Figure(figure, caption)])


def certainty_section(
    overview: Overview, more: Sequence[Block] = (), clock: Clock | None = None
) -> Section:
    beats = overview.beats
    unit, scale = ("h", 3600) if overview.end_s - beats.start_s > 7200 and not clock else ("s", 1)
    shown = slice(None, None, len(beats.r_peaks) // _MOST_POINTS + 1)
    figure, panels = plots.new_figure(3, height=3.4, sharex=True)
    series = {
        "Beat to beat\n(bpm)": 60 / beats.rr_intervals_s,
        "Quality": beats.r_quality,
        "R time ± (ms)": 1e3 * beats.r_error_s,
    }
    spans = np.array([span[:2] for span in beats.declined]).reshape(-1, 2) / scale
    longest = spans[np.argsort(spans[:, 0] - spans[:, 1])[:_MOST_POINTS]]
    for axes, (label, values) in zip(panels, series.items(), strict=True):
        axes.plot(beats.r_peaks[shown] / scale, values[shown], "o", ms=2, mew=0, color=plots.BLUE)
        axes.set(ylabel=label)
        bars = [(low, high - low) for low, high in longest]
        axes.broken_barh(
            bars, (0, 1), transform=axes.get_xaxis_transform(), color=plots.GREY, alpha=0.3, lw=0
        )
    panels[1].set_ylim(0, 1.02)
    panels[2].set_ylim(bottom=0)
    panels[2].set(xlabel=f"Time ({unit})", xlim=(beats.start_s / scale, overview.end_s / scale))
    if clock:
        clock.label(panels[2], (beats.start_s, overview.end_s))
    caption = (
        "The inferred beats' rate, quality, and half the width of each R time's 90 % interval. "
        "Declined spans are grey."
    )
    return Section("How sure each beat is", [Figure(figure, caption), *more])


def _declined(overview: Overview) -> pd.DataFrame:
    rows = [(low, high - low, why) for low, high, why in overview.beats.declined]
    return pd.DataFrame(rows, columns=["start_s", "length_s", "Reason"])


def declined_section(overview: Overview, clock: Clock | None = None) -> Section:
    spans = _declined(overview)
    if spans.empty:
        return Section("Declined spans", [Paragraph("Nothing was declined.")])
    totals = spans.groupby("Reason")["length_s"].agg(Spans="size", Time="sum")
    totals = totals.sort_values("Time", ascending=False)
    totals["Time"] = totals["Time"].map(duration)
    listed = spans.nlargest(_LISTED_SPANS, "length_s").sort_index().reset_index(drop=True)
    listed.insert(0, "From", [_at(t, clock) for t in listed.pop("start_s")])
    listed.insert(1, "Length", listed.pop("length_s").map(duration))
    caption = "Every declined span."
    if len(listed) < len(spans):
        caption = f"The {len(listed)} longest of the {len(spans):,} declined spans."
        caption += " The viewer of the HTML report steps through them all." if clock else ""
    intro = Paragraph("No ECG is drawn where it could not be trusted.")
    by_reason = Table(totals, "All declined spans, by their reason.")
    return Section("Declined spans", [intro, by_reason, Table(listed, caption)])


MAPS = {
    "ridge": "ridge regression",
    "ols": "least squares",
    "lasso": "the lasso",
    "xdjdl": "jointly learnt dictionaries with sparse coding",
}


def method(model: Model) -> str:
    """Describe how a model infers the ECG."""
    clock = (
        " The sawtooth delay of the bedside monitor was read from the PPG and taken out."
        if model.follows_clock
        else ""
    )
    prior = (
        f" The fit drew on an earlier model of {len(model.prior_fitted_on)} recording(s)."
        if model.prior_fitted_on
        else ""
    )
    generic = (
        f" The model is the generic one, so the beat is a typical one. {model.credit}"
        if model.kind == "generic"
        else ""
    )
    return (
        f"The ECG was inferred from the PPG alone with ppg2ecg {__version__}. Each pulse was timed "
        "at its steepest upstroke. The delay from its R peak was regressed on the DCT coefficients "
        "of the pulse and its neighbours, their sizes and the intervals round them."
        f"{clock} The same features were mapped to the DCT coefficients of the ECG beat by "
        f"{MAPS.get(model.method, model.method)}, after Q. Zhu, Robust and Analytical "
        "Cardiovascular Sensing (2020), ch. 5. The beat was drawn with its QRS complex in real "
        "time and the rest stretched to the intervals. Premature beats have a map of their own, "
        "and are declined if calibration held too few. Within an event that calibration did not "
        "show, a beat is declined or marked as not ordinary. In an irregular rhythm no P wave is "
        f"drawn.{prior}{generic} The output is limited to "
        f"{ECG_BAND_HZ[0]:g}-{ECG_BAND_HZ[1]:g} Hz. The 90 % band and intervals come from the "
        "errors on held-out calibration beats, widened for noisy or unusual pulses."
    )
