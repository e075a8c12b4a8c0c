"""Figures and report pages for the pulse rate and its variability."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

import reports
from ppg2ecg.common.arrays import Floats
from ppg2ecg.notices import RESEARCH
from ppg2ecg.pages.parts import explain_empty, report
from ppg2ecg.pages.viewer.block import prv_viewer
from ppg2ecg.signal.prv.linear import HF_HZ, LF_HZ
from ppg2ecg.signal.prv.result import LABELS, Prv, worded
from ppg2ecg.signal.rate.tracker import RateTrack
from reports import plots

_MOST_POINTS = 5000


def _names(prv: Prv) -> list[str]:
    """The headings of the measures, and of the reference's if there is one."""
    if not prv.hrv:
        return ["Value"]
    own = "PRV, from the PPG" if prv._basis.signal == "ppg" else "Measured"
    return [own, "HRV, from the ECG" if prv.hrv._basis.detector else "Reference"]


def _title(prv: Prv) -> str:
    return "Pulse rate variability" if prv._basis.signal == "ppg" else "Heart rate variability"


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
    if prv.hrv:
        axes.plot(prv.hrv.time_s, prv.hrv.intervals_ms, color=plots.ORANGE, linewidth=0.6)
        plots.legend(figure, dict(zip(_names(prv), (plots.BLUE, plots.ORANGE), strict=True)))
    axes.set(xlabel="Time (s)", ylabel="Interval (ms)")
    if not prv.n_intervals:
        explain_empty(axes, "No clean intervals")
    return figure


def _poincare(axes: Axes, prv: Prv) -> None:
    pairs = np.array([prv.intervals_ms[:-1], prv.intervals_ms[1:]])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    axes.set(xlabel="Interval (ms)", ylabel="Next interval (ms)")
    if not pairs.size:
        explain_empty(axes, "No successive intervals")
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
        explain_empty(axes, "Too short or too noisy for a spectrum")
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


def windows_figure(rows: pd.DataFrame, names: list[str]) -> Figure:
    """The rate, RMSSD and SDNN of each window, with the reference's if the rows hold them."""
    figure, panels = plots.new_figure(3, height=4.2, sharex=True)
    minutes = (rows["start_s"] + rows["end_s"]) / 120
    for axes, measure in zip(panels, ("mean_rate_bpm", "rmssd_ms", "sdnn_ms"), strict=True):
        for prefix, name, colour in zip(
            ("", "hrv_"), names, (plots.BLUE, plots.ORANGE), strict=False
        ):
            axes.plot(minutes, rows[prefix + measure], ".-", color=colour, label=name)
        axes.set(ylabel=LABELS[measure])
    panels[-1].set(xlabel="Middle of the window (min)")
    if len(names) > 1:
        plots.legend(figure)
    return figure


def prv_section(prv: Prv) -> reports.Section:
    """The measures, with the reason for each that is missing, and their figures."""
    columns = [result._values() for result in (prv, prv.hrv) if result]
    table = {"Measure": [LABELS[name] for name in columns[0]]}
    for heading, values in zip(_names(prv), columns, strict=True):
        table[heading] = [worded(x) for x in values.values()]
    notes, basis = [f"Not given: {why}." for why in prv._why()], prv._basis_in_words()
    if prv.hrv:
        pairs = zip(*(values.values() for values in columns), strict=True)
        table["Difference"] = ["" if a is None or b is None else f"{a - b:+z.2f}" for a, b in pairs]
        notes += [
            f"Not given for the reference: {why}."
            for why in prv.hrv._why()
            if why not in prv._why()
        ]
        basis += f" The reference has {prv.hrv.n_intervals} clean intervals."
    return reports.Section(
        _title(prv),
        [
            reports.Paragraph(prv.verdict),
            *map(reports.Note, notes),
            reports.Table(pd.DataFrame(table), basis),
            reports.Figure(tachogram_figure(prv), "Tachogram. It breaks at gaps and noisy beats."),
            reports.Figure(
                poincare_figure(prv), "Poincaré plot with the SD1 and SD2 ellipse, and spectrum."
            ),
        ],
    )


def prv_document(prv: Prv, name: str = "", rows: pd.DataFrame | None = None) -> reports.Document:
    """The report of some measures. `rows` are those of `Prv.to_dataframe` for windows."""
    detector = prv._basis.detector
    methods = f"Beats were found by the {detector} detector. " if detector else ""
    methods += (
        "Intervals across a gap or beside a noisy beat were left out, as were those of a steady "
        "rhythm in which a beat was plainly lost or added. "
    )
    methods += (
        "So were both intervals of a premature beat, which leaves normal-to-normal intervals. "
        if prv._basis.normal
        else "Premature beats count, so these are not normal-to-normal intervals. "
    )
    methods += (
        "An irregular rhythm counts in full. The spectrum is Welch's, of the intervals resampled "
        "at 4 Hz. Entropies and detrended fluctuation analysis (DFA) are defined as in NeuroKit2."
    )
    if prv._basis.signal == "ppg":
        methods += (
            f" Each pulse was timed by its {prv.fiducial}. Pulse intervals also vary with the "
            "pulse's transit time, so RMSSD and HF power are often above the ECG's."
        )
    sections = [prv_section(prv)]
    if prv._basis.record is not None:
        sections.append(prv_viewer(prv._basis.record, prv._basis))
    if rows is not None:
        figure = reports.Figure(windows_figure(rows, _names(prv)), "The measures of each window.")
        sections.append(reports.Section("Over time", [figure]))
    return report(
        _title(prv), sections, [methods], name or prv._basis.name, prv._notice or RESEARCH
    )


def rate_document(track: RateTrack) -> reports.Document:
    caption = (
        "Each window's spectrum, scaled to its highest peak, and the rate. No rate is given for "
        "gaps, flat signal or noise. Quality is 0.5 or more where sure beats confirm the rate, "
        "and otherwise follows the share of the power that the rate explains."
    )
    blocks = reports.Facts(track._facts()), reports.Figure(spectrogram_figure(track), caption)
    methods = reports.Facts(dict(track.settings))
    return report("Pulse rate", [reports.Section("Rate", blocks)], [methods], track.name)
