import pytest

from ppg2ecg.errors import InputError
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
    ],
)
def test_channels_are_found_by_their_usual_names(names, ppg, ecg):
    for kind, wanted in (("ppg", ppg), ("ecg", ecg)):
        assert [c.name for c in usual(channels(names), kind)] == ([wanted] if wanted else [])


def test_a_misspelt_name_gets_the_nearest():
    assert find(channels("PLETH,|II,"), "pleth,").name == "PLETH"
    with pytest.raises(InputError, match=r"Choose one of: PLETH, II\. Did you mean 'PLETH'"):
        find(channels("PLETH,|II,"), "plet")
