"""The report section on two devices' clocks."""

from ppg2ecg.signal.clocks.clock_map import ClockMap
from ppg2ecg.signal.clocks.estimation import ASSUMED_DELAY_S
from reports import Document, Facts, Figure, Paragraph, Section
from reports.document import Block
from reports.plots import new_figure


def _method(clocks: ClockMap) -> str:
    text = (
        "The intervals between pulses were matched with those between R peaks, in "
        f"{clocks.span_s[0]:.0f}-{clocks.span_s[1]:.0f} s only. The drift is the slope of the "
        "delay on time that changes of the heart rate and of the pulse's shape do not explain. "
    )
    if not clocks.changes:
        return text + "It is within what the body alone can cause, so the ECG was left as it is."
    text += "The ECG was resampled by this map, and no beat was moved on its own."
    if clocks.delay_s == ASSUMED_DELAY_S:
        text += (
            " Beats cannot tell an offset from the pulse's travel time, so the delay from R peak "
            f"to upstroke was set to {1000 * ASSUMED_DELAY_S:.0f} ms. It is not a measurement."
        )
    return text


def section(clocks: ClockMap) -> Section:
    """Say what was found of the two clocks, and plot the delay of each paired beat."""
    figure, axes = new_figure()
    clocks.plot(axes)
    facts = {label[0].upper() + label[1:]: value for label, value in clocks._facts().items()}
    caption = (
        "The time from each R peak to its pulse before the drift is taken out. The line is what "
        "the clocks account for. The scatter about it is the body's own, and the detectors'."
    )
    blocks: list[Block] = [Paragraph(clocks.describe()), Facts(facts), Figure(figure, caption)]
    return Section("Two clocks", [*blocks, Paragraph(_method(clocks))])


def document(clocks: ClockMap) -> Document:
    return Document("The clocks of the PPG and the ECG", [section(clocks)])
