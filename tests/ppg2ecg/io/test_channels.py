import numpy as np
import pandas as pd
import pytest

from ppg2ecg import read, simulate
from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io.channels import Channel, find, short_name, usual


def channels(names):
    return [Channel(short_name(name), 125, description=name) for name in names.split("|")]


@pytest.mark.parametrize(
    ("names", "ppg", "ecg"),
    [
        ("RESP,|PLETH,|V,|AVR,|II,", "PLETH", "II"),
        ("V|I|ABP|Pleth", "Pleth", "I"),
        ("V5|MLII", None, "MLII"),
        ("PPG, Fingertip PPG|ECG, ECG recorded using bedside monitor, lead III", "PPG", "III"),
        ("PPG_Rate|PPG_Quality|PPG_Raw|ECG_R_Peaks|ECG_Clean", "PPG_Raw", "ECG_Clean"),
        ("Pulse|BVP|EKG", "BVP", "EKG"),
        ("red|IR|ambient", "IR", None),
        ("Pleth abdomen|EEG Fpz-Cz|SpO2|HR", None, None),
        (
            "Solar8000/PLETH_SPO2|SNUADC/ECG_V5|SNUADC/ECG_II|SNUADC/PLETH",
            "SNUADC/PLETH",
            "SNUADC/ECG_II",
        ),
        ("myPPG_acc_x|myPPG_A12|myPPG_ppg", "myPPG_ppg", None),
        ("ECG_accel_x|ECG_battery|ECG_ppg|ECG_lead II", "ECG_ppg", "ECG_lead II"),
        ("PPG_acc_x|PPG_green", "PPG_green", None),
        ("SpO2 Pleth|chest_ECG", "SpO2 Pleth", "chest_ECG"),
    ],
)
def test_channels_are_found_by_their_usual_names(names, ppg, ecg):
    for kind, wanted in (("ppg", ppg), ("ecg", ecg)):
        assert [c.name for c in usual(channels(names), kind)] == ([wanted] if wanted else [])


def test_a_misspelt_name_gets_the_nearest():
    assert find(channels("PLETH,|II,"), "pleth,").name == "PLETH"
    with pytest.raises(InputError, match=r"Choose one of: PLETH, II\. Did you mean 'PLETH'"):
        find(channels("PLETH,|II,"), "plet")


@pytest.mark.parametrize("noise", [0, 1])
def test_of_equal_names_one_with_no_pulse_is_passed_over(noise):
    pulse = simulate(40, fs=125).ppg.values
    dead = noise * np.random.default_rng(0).normal(size=len(pulse))
    with pytest.warns(SignalWarning, match="'ppg_red' shows no heartbeat"):
        assert read(pd.DataFrame({"ppg_red": dead, "ppg_ir": pulse}), fs=125).ppg.name == "ppg_ir"
    assert read(pd.DataFrame({"ppg1": pulse + dead / 50, "ppg2": pulse}), fs=125).ppg.name == "ppg1"
