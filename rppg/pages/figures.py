"""The figures of the report on a video."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.pages.parts import draw_scatter
from reports import plots
from rppg.evaluation.scoring import Score
from rppg.face.geometry import LANDMARKS, OUTLINE
from rppg.pulse import Pulse

_ROW_S = 20.0
_MOST_ROWS = 4
_MOST_POINTS = 4000


def regions_figure(pulse: Pulse) -> Figure:
    """The weights, beside the motion or the colours. A face is drawn only if one was kept."""
    traces = pulse.traces
    assert traces.layout is not None
    figure, (left, right) = plots.new_figure(1, 2, height=2.7, width_ratios=(1, 1.6))
    rows, columns = traces.layout.shape
    extent = (0, columns, rows, 0)
    if traces.picture is not None:
        left.imshow(traces.picture, extent=extent)
    elif traces.motion is not None and traces.motion.any():
        left.add_patch(Polygon(OUTLINE, fill=False, color=plots.INK, linewidth=0.7))
        left.plot(*LANDMARKS.T, "o", color=plots.INK, markersize=3)
    shares = np.ma.masked_array(100 * pulse.weights[traces.layout], traces.layout < 0)
    opacity = 1.0 if traces.picture is None else 0.5
    shown = left.imshow(
        shares,
        cmap="Blues" if traces.picture is None else "viridis",
        vmin=0,
        alpha=opacity,
        extent=extent,
    )
    left.set(xticks=[], yticks=[])
    bar = figure.colorbar(shown, ax=left, shrink=0.9)
    bar.set_label("Weight (%)", size=plots.FONT_SIZE)
    bar.ax.tick_params(labelsize=plots.FONT_SIZE)
    some = traces[:: len(traces) // _MOST_POINTS + 1]
    if traces.motion is None or not traces.motion.any():
        some.plot(right)
        return figure
    assert some.motion is not None
    seen = np.where(np.isnan(some.rgb).all(axis=(1, 2)), np.nan, 100.0)
    for axis, (name, colour) in enumerate((("Across", plots.BLUE), ("Down", plots.GREEN))):
        right.plot(some.time_s, seen * some.motion[:, axis], color=colour, label=name, lw=0.8)
    right.set(xlabel="Time (s)", ylabel="Head's shift (% of its width)")
    plots.legend(figure)
    return figure


def faces_figure(pulse: Pulse) -> Figure:
    """Each face's place in the picture, beside its times in view."""
    figure, (left, right) = plots.new_figure(1, 2, height=2.2, width_ratios=(1, 1.6))
    faces = pulse.traces.faces
    for number, face in enumerate(faces, start=1):
        (x, y, width, height), colour = face.box, plots.BLUE if face.measured else plots.GREY
        left.add_patch(Rectangle((x, y), width, height, fill=False, color=colour))
        left.text(x + width / 2, y + height * number / (len(faces) + 1), str(number), color=colour)
        right.hlines([number] * len(face.spans_s), *face.spans_s.T, color=colour, linewidth=6)
    left.set(xlim=(0, 1), ylim=(1, 0), xticks=[], yticks=[], xlabel="The picture")
    right.set(xlabel="Time (s)", ylabel="Face", ylim=(len(faces) + 0.5, 0.5))
    right.set_yticks(range(1, len(faces) + 1))
    plots.legend(figure, {"Measured": plots.BLUE, "Not measured": plots.GREY})
    return figure


def pulse_figure(pulse: Pulse, score: Score | None) -> Figure:
    """Rows of 20 s with the beats. A long video shows rows spread over its length."""
    ppg, beats = pulse.ppg, pulse.beats
    count = int(np.clip(np.ceil(ppg.duration_s / _ROW_S - 0.05), 1, _MOST_ROWS))
    starts = np.linspace(0, max(ppg.duration_s - _ROW_S, _ROW_S * (count - 1)), count)
    figure, axes = plots.new_figure(count, height=0.6 + 1.05 * count)
    true, delay_s = (None, 0.0) if score is None else (score.truth.ppg, score.metrics["delay_s"])
    for row, start_s in zip(np.atleast_1d(axes), ppg.start_s + starts, strict=True):
        end_s = start_s + min(_ROW_S, ppg.duration_s)
        times = ppg.times
        inside = (times >= start_s) & (times <= end_s)
        if true is not None and np.isfinite(true[inside]).any():
            scaled = (true[inside] - np.nanmean(true)) / np.nanstd(true)
            row.plot(
                times[inside] + delay_s,
                scaled,
                color=plots.GREY,
                linewidth=0.6,
                label="Reference, less its delay",
            )
        row.plot(times[inside], ppg.values[inside], color=plots.BLUE, lw=0.8, label="Video")
        here = (beats.time_s >= start_s) & (beats.time_s <= end_s)
        for clean, name, colour in (
            (True, "Clean beat", plots.GREEN),
            (False, "Noisy beat", plots.ORANGE),
        ):
            at = beats.time_s[here & ((beats.quality >= GOOD_QUALITY) == clean)]
            heights = np.interp(at, times, ppg.values)
            row.plot(at, heights, "o" if clean else "x", color=colour, markersize=3, label=name)
        row.set(xlim=(start_s, end_s), yticks=[], ylabel="Pulse")
    row.set(xlabel="Time (s)")
    plots.legend(figure)
    return figure


def agreement_figure(pulse: Pulse, score: Score) -> Figure:
    figure, (left, right) = plots.new_figure(1, 2, height=2.7, width_ratios=(1, 1.5))
    true, rate = score.truth.rate_bpm, pulse.rate.rate_bpm
    draw_scatter(left, true, rate)
    ends = (np.nanmin([true, rate]) - 3, np.nanmax([true, rate]) + 3)
    left.set(xlabel="Reference (bpm)", ylabel="Video (bpm)", xlim=ends, ylim=ends, aspect="equal")
    plots.bland_altman(right, true, rate, units="bpm")
    return figure
