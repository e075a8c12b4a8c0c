"""The results in a notebook."""

import pytest
from matplotlib.figure import Figure

import ppg2ecg
from ppg2ecg import diagnosis
from ppg2ecg.cycles.segments import paired_cycles

RESULTS = {
    "recording": lambda x: x,
    "model": ppg2ecg.fit,
    "cycles": paired_cycles,
    "beats": ppg2ecg.detect_pulses,
    "rate": ppg2ecg.track_rate,
    "variability": ppg2ecg.measure_prv,
    "pulse waves": ppg2ecg.delineate_pulses,
    "breathing": ppg2ecg.track_breathing,
    "clocks": ppg2ecg.find_clocks,
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_shows_plots_and_tabulates_itself(name):
    result, figure = RESULTS[name](ppg2ecg.simulate(90, fs=125)), Figure()
    assert len(repr(result)) < 300 and "<table>" in result._repr_html_()
    assert result.plot(ax=figure.subplots()) is figure and figure.axes[0].has_data()
    assert len(result.to_dataframe())


def test_the_generic_classifier_says_why_it_has_nothing_to_plot():
    axes = Figure().subplots()
    diagnosis.load_classifier("generic").plot(axes)
    assert "no subjects" in axes.texts[0].get_text()
