import pytest

import ppg2ecg


@pytest.fixture(scope="session")
def subject():
    """Five simulated minutes with some premature beats. Copy an array before changing it."""
    return ppg2ecg.simulate(300, fs=125, ectopic=0.04)


@pytest.fixture(scope="session")
def personal_model(subject):
    return ppg2ecg.fit(subject.crop(0, 200))


@pytest.fixture(scope="session")
def later(subject):
    """The part of `subject` that `personal_model` has not seen."""
    return subject.crop(200)
