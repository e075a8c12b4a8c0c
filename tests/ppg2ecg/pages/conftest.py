from dataclasses import replace

import numpy as np
import pytest

import ppg2ecg

EPISODES = [(60, 65, "pause"), (120, 180, "slow"), (240, 246, "pause"), (300, 360, "fast")]
CLOCK = {"start_date": "2024-03-09", "start_time": "23:57:00"}


@pytest.fixture(scope="module")
def night():
    made = ppg2ecg.simulate(480, fs=125, ectopic=0, episodes=[*EPISODES, (400, 430, "noise")])
    return replace(made, ecg=None, meta=CLOCK, name="<b>night</b>")


@pytest.fixture(scope="module")
def events(night):
    return ppg2ecg.detect_events(night)


def _lengthened(events, times):
    """The same findings again and again, without the cost of finding them."""

    def tiled(x, is_time=False):
        return (x + 480.0 * np.arange(times)[:, None]).ravel() if is_time else np.tile(x, times)

    def columns(of):
        arrays = {name: x for name, x in vars(of).items() if isinstance(x, np.ndarray)}
        return {name: tiled(x, name.endswith("_s")) for name, x in arrays.items()}

    ppg = events.record.ppg
    return replace(
        events,
        **columns(events),
        beats=replace(events.beats, **columns(events.beats)),
        span_s=(0.0, 480.0 * times),
        record=replace(events.record, ppg=replace(ppg, values=tiled(ppg.values))),
    )


@pytest.fixture(scope="session")
def lengthened():
    return _lengthened
