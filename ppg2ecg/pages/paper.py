"""The report on one recording under the paper's protocol, which is always ECG-timed."""

from dataclasses import replace

import numpy as np

from ppg2ecg import __version__
from ppg2ecg.cycles.scaling import join
from ppg2ecg.cycles.segments import PAPER_CUTOFF_HZ
from ppg2ecg.evaluation.metrics import rho
from ppg2ecg.evaluation.paper import (
    ECG_COEFFICIENTS,
    PERSONAL_COEFFICIENTS,
    PaperEvaluation,
    continuous,
)
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.pages.overview import STRIP_S
from ppg2ecg.pages.parts import SIMULATED, SIMULATED_NOTE, draw_mean, report
from ppg2ecg.pages.reconstruction import MAPS, score_table
from ppg2ecg.pages.strips import INFERRED_LABEL, ecg_strip
from reports import Block, Document, Facts, Figure, Note, Paragraph, Section, plots

_CUTS = {
    "r2r": "at the recorded ECG's R peaks (R2R)",
    "sr": "a third of a cycle before the recorded ECG's R peaks (SR)",
    "o2o": "at the pulse onsets, once the recorded ECG had given their delay (O2O)",
}
_BASELINES = (
    "template is the mean training cycle, which uses no PPG shape. shuffled is the same map fed "
    "the pulses of other cycles."
)
_UNITS = "normalised"


def paper_report(evaluation: PaperEvaluation) -> Document:
    """Report on Zhu's method: a strip, the mean cycle, and the scores beside the baselines."""
    caption = f"Scores on the test cycles, ECG-timed. {_BASELINES}"
    scores = {
        name: {key: value for key, value in row.items() if key != "coverage"}
        for name, row in evaluation.scores.items()
    }
    sections = [
        Section("Summary", _summary(evaluation)),
        Section("Strip", [_strip(evaluation)]),
        Section("The mean cycle", [_mean_cycle(evaluation)]),
        Section("Scores", [score_table(scores, caption), _by_cycle(evaluation)]),
    ]
    name = SIMULATED if evaluation.simulated else evaluation.name
    subtitle = f"{name}, by the paper's protocol" if name else "By the paper's protocol"
    title, notice = "Inferred and recorded ECG, ECG-timed", f"ECG-timed. {INFERRED_NOTICE}"
    return report(title, sections, _methods(evaluation), subtitle, notice)


def _summary(evaluation: PaperEvaluation) -> list[Block]:
    train, test = evaluation.train, evaluation.test
    ours, template = evaluation.scores[evaluation.method], evaluation.scores["template"]
    gain = ours["rho"] - template["rho"]
    verdict = f"adds {gain:.3f}" if gain >= 0.0005 else "adds nothing here"
    notes = [SIMULATED_NOTE] * evaluation.simulated
    notes.append(
        f"ECG-timed: cycles were cut {_CUTS[evaluation.segmentation]}, in the test part too. No "
        "user has that ECG. For what the PPG alone gives, use the ppg-only protocol."
    )
    return [
        *map(Note, notes),
        Paragraph(
            f"Over {len(test)} test cycles, the inferred ECG has a correlation of "
            f"{ours['rho']:.3f} with the recorded one. The mean training cycle, drawn at the same "
            f"times, gives {template['rho']:.3f}, so the pulse's shape {verdict}."
        ),
        Facts(
            {
                "Map": evaluation.method,
                "Fitted on": f"{len(train)} cycles, {train.start_s[0]:.0f}-{train.end_s[-1]:.0f} s",
                "Tested on": f"{len(test)} cycles, {test.start_s[0]:.0f}-{test.end_s[-1]:.0f} s",
                "Left out": f"{1 - ours['coverage']:.1%} of the test span, for artifacts, gaps or "
                "beats of poor quality",
            }
        ),
    ]


def _strip(evaluation: PaperEvaluation) -> Figure:
    test = evaluation.test
    ending_inside = np.searchsorted(test.end_s, test.start_s + STRIP_S) - np.arange(len(test))
    first = int(np.argmax(ending_inside >= np.median(ending_inside)))
    shown = slice(first, first + ending_inside[first] + 1)
    cycles = test[shown]
    true, inferred = continuous(cycles, evaluation.inferred[evaluation.method][shown])
    pulse = replace(true, values=join(cycles.ppg, cycles.start_s, cycles.end_s, true.times))
    return Figure(
        ecg_strip(inferred, true.start_s, true=replace(true, units=_UNITS), ppg=pulse),
        "Early test cycles, ECG-timed. Each cycle is detrended and normalised, and the PPG is "
        "moved earlier by its transit time. A large box is 0.2 s wide.",
    )


def _mean_cycle(evaluation: PaperEvaluation) -> Figure:
    test = evaluation.test
    assert test.ecg is not None
    figure, (pulse, ecg) = plots.new_figure(1, 2, height=2.5, width_ratios=[2, 3])
    percent = np.linspace(0, 100, test.ppg.shape[1])
    for axes, cycles, colour, label in (
        (pulse, test.ppg, plots.GREEN, ""),
        (ecg, test.ecg, plots.INK, "Recorded ECG"),
        (ecg, evaluation.inferred[evaluation.method], plots.BLUE, INFERRED_LABEL),
    ):
        draw_mean(axes, percent, cycles.mean(axis=0), cycles.std(axis=0), colour, label)
        axes.set(xlabel="Share of the cycle (%)")
    pulse.set(ylabel=f"PPG ({_UNITS})")
    ecg.set(ylabel=f"ECG ({_UNITS})")
    plots.legend(figure)
    return Figure(figure, "The mean test cycle, with two standard deviations either side.")


def _by_cycle(evaluation: PaperEvaluation) -> Figure:
    true = evaluation.test.ecg
    assert true is not None
    groups = {name: list(map(rho, true, cycles)) for name, cycles in evaluation.inferred.items()}
    figure, axes = plots.new_figure(height=1.5)
    colours = [plots.BLUE if name == evaluation.method else plots.GREY for name in groups]
    plots.box_plot(axes, groups, colours=colours)
    axes.set(xlabel="Correlation of one cycle with the recorded one, rho")
    return Figure(figure, "The test cycles one by one, ECG-timed.")


def _methods(evaluation: PaperEvaluation) -> list[Block]:
    test = evaluation.test
    assert test.source is not None
    delay_ms = 1e3 * test.source.shift_s
    fitted = MAPS.get(evaluation.method, "their mean alone")
    return [
        Paragraph(
            f"The ECG was inferred with ppg2ecg {__version__}, after Q. Zhu, Robust and Analytical "
            "Cardiovascular Sensing (2020), ch. 5. Each pulse was paired with its R peak, and the "
            f"PPG was moved earlier by the median delay to its onset, {delay_ms:.0f} ms. "
            "Both signals were detrended by smoothness priors with a cut-off of "
            f"{PAPER_CUTOFF_HZ:.1f} Hz, which bends T waves. Cycles were cut "
            f"{_CUTS[evaluation.segmentation]}, scaled to {test.ppg.shape[1]} points, and "
            f"normalised to zero mean and unit variance. {PERSONAL_COEFFICIENTS} DCT coefficients "
            f"of the PPG were mapped to {ECG_COEFFICIENTS} of the ECG by {fitted}, fitted on the "
            "first 80 % of the cycles."
        ),
        Paragraph(
            "The remaining cycles were stretched back to real time and joined. rho (Pearson's "
            "correlation) and rRMSE (the error's norm over the recorded ECG's) are taken over all "
            "of their samples. The QRS window is that of the recorded median beat. The T window "
            "runs on to 60 % of the way to the next complex, and the P window covers the rest."
        ),
    ]
