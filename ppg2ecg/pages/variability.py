"""Figures and report pages for the pulse rate and its variability."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

import reports
from ppg2ecg._util.arrays import Floats
from ppg2ecg.signal.prv.measures import HF_HZ, LABELS, LF_HZ, Prv
from ppg2ecg.signal.rate.tracker import RateTrack
from reports import plots

RESEARCH = "For research, not for diagnosis."
_MOST_POINTS = 5000


def _say(axes: Axes, text: str) -> None:
    style: dict[str, Any] = {"ha": "center", "color": plots.MUTED, "size": plots.FONT_SIZE}
    axes.text(0.5, 0.5, text, transform=axes.transAxes, **style)
    axes.set(xticks=[], yticks=[])


def spectrogram_figure(track: RateTrack, reference: tuple[Floats, Floats] | None = None) -> Figure:
    """The spectrogram with the tracked rate over its quality. `reference` is (time_s, rate_bpm)."""
    figure, (top, bottom) = plots.new_figure(2, height=3.4, sharex=True, height_ratios=(4, 1))
    times, bpm = track.spectrogram_time_s, track.frequency_bpm
    half = (times[1] - times[0] if len(times) > 1 else track.window_s) / 2
    extent = (times[0] - half, times[-1] + half, bpm[0], bpm[-1])
    shades = np.sqrt(track.spectrogram)
    top.imshow(shades, cmap="Greys", vmin=0, vmax=1.4, origin="lower", aspect="auto", extent=extent)
    if reference is not None:
        top.plot(*reference, color=plots.BLUE, linestyle="--", label="Reference")
    marker = "o" if len(track.time_s) < 10 else ""
    top.plot(track.time_s, track.rate_bpm, color=plots.ORANGE, marker=marker, label="Tracked rate")
    top.set(ylabel="Rate (bpm)", xlim=extent[:2], ylim=extent[2:])
    bottom.plot(track.time_s, track.quality, color=plots.GREEN, marker=marker)
    bottom.set(xlabel="Time (s)", ylabel="Quality", ylim=(-0.05, 1.05))
    plots.legend(figure)
    return figure


def tachogram_figure(prv: Prv) -> Figure:
    """The intervals over time, broken where they were not used."""
    figure, axes = plots.new_figure(height=1.9)
    marker = "." if len(prv.time_s) < _MOST_POINTS else ""
    axes.plot(prv.time_s, prv.intervals_ms, marker=marker, markersize=2.5, linewidth=0.6)
    axes.set(xlabel="Time (s)", ylabel="Interval (ms)")
    if not prv.n_intervals:
        _say(axes, "No clean intervals")
    return figure


def _poincare(axes: Axes, prv: Prv) -> None:
    pairs = np.array([prv.intervals_ms[:-1], prv.intervals_ms[1:]])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    axes.set(xlabel="Interval (ms)", ylabel="Next interval (ms)")
    if not pairs.size:
        _say(axes, "No successive intervals")
        return
    shown = pairs[:, :: pairs.shape[1] // _MOST_POINTS + 1]
    axes.plot(*shown, "o", markersize=2.5, markeredgewidth=0, alpha=0.5)
    ends = (pairs.min() - 20, pairs.max() + 20)
    axes.plot(ends, ends, color=plots.GREY, linewidth=0.6)
    if prv.sd1_ms is not None and prv.sd2_ms is not None:
        centre = (float(pairs.mean()),) * 2
        ellipse = Ellipse(centre, 2 * prv.sd2_ms, 2 * prv.sd1_ms, angle=45, fill=False, zorder=3)
        axes.add_patch(ellipse).set(color=plots.ORANGE, linewidth=1.2)
    axes.set(xlim=ends, ylim=ends, aspect="equal")


def _interval_spectrum(axes: Axes, prv: Prv) -> None:
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (ms²/Hz)")
    if not len(prv.frequency_hz):
        _say(axes, "Too short or too noisy for a spectrum")
        return
    hz, power = prv.frequency_hz, prv.power_ms2_hz
    axes.plot(hz, power, color=plots.INK, linewidth=0.7)
    for name, (low, high), colour in (("LF", LF_HZ, plots.BLUE), ("HF", HF_HZ, plots.ORANGE)):
        inside = ((hz >= low) & (hz <= high)).tolist()
        axes.fill_between(hz, power, where=inside, color=colour, alpha=0.5, lw=0, label=name)
    axes.set(xlim=(0, hz[-1]), ylim=(0, 1.3 * power[hz >= LF_HZ[0]].max() + 1e-6))
    axes.legend()


def poincare_figure(prv: Prv) -> Figure:
    """Each interval against the next, beside the intervals' spectrum."""
    figure, (left, right) = plots.new_figure(1, 2, height=2.8, width_ratios=(1, 1.4))
    _poincare(left, prv)
    _interval_spectrum(right, prv)
    return figure


def prv_section(prv: Prv) -> reports.Section:
    """The measures, with the reason for each that is missing, and their figures."""
    frame = pd.DataFrame({"Measure": list(LABELS.values()), "Value": list(prv.shown().values())})
    notes = [reports.Note(f"Not given: {why}.") for why in dict.fromkeys(prv.reasons.values())]
    basis = f"From {prv.n_intervals} clean intervals among {len(prv.time_s)} beats."
    return reports.Section(
        "Pulse rate variability",
        [
            *notes,
            reports.Table(frame, basis),
            reports.Figure(tachogram_figure(prv), "Tachogram. It breaks at gaps and noisy beats."),
            reports.Figure(
                poincare_figure(prv), "Poincaré plot with the SD1 and SD2 ellipse, and spectrum."
            ),
        ],
    )


def prv_document(prv: Prv, name: str, detector: str, fiducial: str = "peak") -> reports.Document:
    methods = reports.Paragraph(
        f"Pulses were found by the {detector} detector, and each was timed by its {fiducial}. "
        "Intervals across a gap or beside a noisy beat were left out; none was left out or "
        "corrected for its length, so premature beats and arrhythmia count in full. The spectrum "
        "is Welch's, of the intervals interpolated at 4 Hz. Pulse intervals also vary with the "
        "pulse's transit time, so these are not an ECG's figures."
    )
    sections = [prv_section(prv), reports.Section("Methods", [methods]), reports.versions_section()]
    return reports.Document("Pulse rate variability", sections, name, RESEARCH)


def rate_document(track: RateTrack, name: str, settings: dict[str, str]) -> reports.Document:
    rates = track.rate_bpm[np.isfinite(track.rate_bpm)]
    facts = {"Windows with a rate": f"{len(rates)} of {len(track.time_s)}"}
    if len(rates):
        facts["Median rate"] = f"{np.median(rates):.1f} bpm"
        facts["Range"] = f"{rates.min():.1f} to {rates.max():.1f} bpm"
        facts["Median quality"] = f"{np.median(track.quality[np.isfinite(track.rate_bpm)]):.2f}"
    caption = (
        "Each window's spectrum, scaled to its highest peak, and the rate. No rate is given for "
        "gaps, flat signal or noise. Quality is the share of the power that the rate explains."
    )
    sections = [
        reports.Section(
            "Rate", [reports.Facts(facts), reports.Figure(spectrogram_figure(track), caption)]
        ),
        reports.Section("Methods", [reports.Facts(settings)]),
        reports.versions_section(),
    ]
    return reports.Document("Pulse rate", sections, name, RESEARCH)
