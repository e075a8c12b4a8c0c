from dataclasses import replace

import numpy as np

from ppg2ecg.pages.bland_altman import clinical_section
from ppg2ecg.samples import Signal
from ppg2ecg.signal.filters import reference_ecg
from ppg2ecg.simulation import simulate
from reports import Figure, Note, Table

ECG = simulate(40, ectopic=0, noise=0.005).ecg
TRUE = replace(ECG, values=reference_ecg(ECG.values, ECG.fs))


def test_each_ecg_gets_a_row_and_a_plot_for_each_measure():
    doubled = replace(TRUE, values=2 * TRUE.values)
    section = clinical_section(TRUE, {"ridge": TRUE, "template": doubled})
    (table,) = (block.frame for block in section.blocks if isinstance(block, Table))
    (plot,) = (block.figure for block in section.blocks if isinstance(block, Figure))
    assert len(table) == len(plot.axes) == 10
    assert list(table["Measure"][::2].str[:2]) == ["RR", "PR", "QR", "QT", "ST"]
    assert [float(bias) != 0 for bias in table["Bias"]] == [False] * 9 + [True]


def test_a_declined_ecg_gives_the_reason():
    (note,) = clinical_section(TRUE, {"ridge": replace(TRUE, values=TRUE.values * np.nan)}).blocks
    assert isinstance(note, Note)
    assert "Fewer than 10 clean beats" in note.text


def test_a_rate_too_low_gives_the_reason():
    slow = Signal(TRUE.values[::25], 10.0)
    (note,) = clinical_section(slow, {"ridge": slow}).blocks
    assert "10 Hz" in note.text
