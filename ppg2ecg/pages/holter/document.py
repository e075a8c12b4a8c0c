"""The report's sections in order, for events alone and for an inferred ECG's report."""

import numpy as np

from ppg2ecg import __version__
from ppg2ecg.pages.holter import tables
from ppg2ecg.pages.holter.record import WINDOW_S, Holter
from ppg2ecg.pages.holter.strips import worst_strips
from ppg2ecg.pages.viewer.block import changes, viewer
from ppg2ecg.rhythm.events import EVENTS_NOTICE, Events
from ppg2ecg.rhythm.summary import AVERAGED
from ppg2ecg.signal.sensor import sensor_of
from ppg2ecg.signal.wave.breathing import breathing_of
from reports import Block, Document, Figure, Note, Paragraph, Section, plots, versions_section

_LIMITS = (
    "These findings say what the pulse did, not what the heart's rhythm was. A beat that ejects "
    "no blood gives no pulse, movement can mimic or hide an event, and a pulse cannot tell where "
    "in the heart a beat began. A report with no events does not show that the heart is healthy."
)


def summary(holter: Holter) -> list[Block]:
    changed = holter.events.record._corrections.describe()
    notes = [Note(text) for text in (changed, _LIMITS) if text]
    return [tables.findings(holter), tables.facts(holter), *notes]


def _breathing(holter: Holter) -> list[Section]:
    found = breathing_of(sensor_of(holter.events.record), holter.events.beats)
    if not (answered := np.isfinite(found.rate_per_min)).any():
        return []
    figure, axes = plots.new_figure(height=1.4)
    found.plot(axes)
    holter.view.clock.label(axes, holter.events.span_s)
    caption = (
        f"The breathing rate in windows of 60 s, with a median of {found._median():.0f} a minute. "
        f"It is given in the {answered.mean():.0%} of them where two of the pulse's baseline, "
        "height and intervals agree."
    )
    return [Section("Breathing trend", [Figure(figure, caption)])]


def sections(holter: Holter) -> list[Section]:
    """All that follows the summary."""
    title, periods = tables.by_period(holter)
    key = Paragraph(
        f"Each strip is {WINDOW_S:g} s long. The event is shaded, and dots mark the clean pulses."
    )
    limits = holter.events.thresholds
    summarised = {
        "nouns": tables.NOUNS,
        "slow": limits.slow_bpm,
        "fast": limits.fast_bpm,
        "pause": limits.pause_s,
    }
    command = "events" if holter.inferred is None else "reconstruct"
    return [
        Section(
            "Rate trend",
            [viewer(holter.view, holter.marks(), command, summarised), *changes(holter.view)],
        ),
        *_breathing(holter),
        Section("Burden of events", [tables.burden(holter)]),
        Section(title, [periods]),
        Section("The worst of each kind", [key, *worst_strips(holter)]),
    ]


def method(events: Events) -> Paragraph:
    limits = events.thresholds
    return Paragraph(
        f"Events were found from the PPG alone with ppg2ecg {__version__}. A pause is "
        f"{limits.pause_s:g} s or more without a pulse. A slow rate is under {limits.slow_bpm:g} "
        f"bpm and a fast one over {limits.fast_bpm:g} bpm. A premature pulse comes "
        f"{100 * limits.premature_share:.0f} % of the usual interval early or more, and a run is "
        f"{limits.run_beats} or more early or weak pulses in a row. An irregular pulse is reported "
        f"from {limits.irregular_s:g} s. Confidence is a learned probability. "
        f"A lowest or highest rate is the mean over {AVERAGED} intervals between clean pulses. "
        "Rates leave out noise and pauses."
    )


def events_document(events: Events) -> Document:
    holter, record = Holter(events), events.record
    parts = [Section("Summary", summary(holter)), *sections(holter)]
    parts += [Section("Methods", [method(events)]), versions_section()]
    name = "A simulated subject" if record.meta.get("simulated") else record.name
    return Document("What the pulse did", parts, name, EVENTS_NOTICE)
