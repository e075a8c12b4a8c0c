import numpy as np
import pandas as pd
import pytest

from ppg2ecg import simulate
from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import holds_intervals, read, read_intervals

RR_MS = np.rint(800 + 40 * np.sin(np.arange(120)) + np.random.default_rng(0).normal(0, 20, 120))
ENDS_S = np.cumsum(RR_MS) / 1000
KEPT = np.r_[0:50, 70:120]


def stamps(seconds):
    return (pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")).strftime("%Y-%m-%dT%X.%f")


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False, sep=";")


def each(pattern):
    return "".join(
        pattern.format(t=round(1e3 * t), x=int(x)) for t, x in zip(ENDS_S, RR_MS, strict=True)
    )


FILES = {
    "e4": "1700000000.000000, IBI\n"
    + "".join(f"{t:f},{x / 1e3:f}\n" for t, x in zip(ENDS_S, RR_MS, strict=True)),
    "polar rr": table(**{"Phone timestamp": stamps(np.ceil(ENDS_S)), "RR-interval [ms]": RR_MS}),
    "polar flow": table(duration=RR_MS, offline=False),
    "seconds": table(ibi=RR_MS / 1000),
    "polar app": table(phoneTimestamp=1.7e12 + 1000 * np.ceil(ENDS_S), duration=RR_MS),
    "polar hrm": "[Params]\nSMode=0\nInterval=238\n\n[HRData]\n" + each("{x}\n") + "\n[Trip]\n1\n",
    "kubios": each("{t} {x}\n"),
    "garmin": "RR\n" + each("{x}\n" + "65535\n" * 4),
    "garmin rows": each("0.{x}" + "|65.535" * 4 + "\n"),
    "emotibit": table(LocalTimestamp=1.7e9 + ENDS_S, EmotiBitTimestamp=1e3 * ENDS_S, BI=RR_MS),
    "by hand": "Ann, at rest\n\nrr (s);note\n" + each("0,{x};\n;\n"),
}


@pytest.mark.parametrize("name", FILES)
def test_intervals_are_read_as_such_and_refused_as_a_waveform(saved, name):
    path = saved(FILES[name])
    assert holds_intervals(path)
    np.testing.assert_allclose(read_intervals(path).intervals_s[1:], RR_MS / 1000)
    with pytest.raises(InputError, match=r"intervals, not a waveform.*prv"):
        read(path, fs=125)


@pytest.mark.parametrize("values", [RR_MS, RR_MS / 1000])
def test_a_plain_list(saved, values):
    path = saved("\n".join(map(str, values)))
    with pytest.warns(SignalWarning, match="is read as intervals"):
        np.testing.assert_allclose(read_intervals(path).intervals_s[1:], RR_MS / 1000)
    with pytest.raises(InputError, match="look like beat-to-beat intervals"):
        read(path, fs=125)
    with pytest.warns(SignalWarning, match="look like beat-to-beat intervals"):
        assert len(read(path, fs=10).ppg) == 120


@pytest.mark.parametrize("name", ["e4", "polar rr"])
def test_beats_that_were_left_out_are_a_gap(saved, name):
    header, *rows = FILES[name].splitlines()
    beats = read_intervals(saved("\n".join([header, *np.array(rows)[KEPT]])))
    assert np.flatnonzero(beats.follows_gap).tolist() == [0, 51]
    np.testing.assert_allclose(beats.intervals_s[~beats.follows_gap], RR_MS[KEPT] / 1000)
    assert beats.time_s[-1] == pytest.approx(ENDS_S[-1], abs=1e-6 if name == "e4" else 1)


def test_intervals_that_polar_blocks_are_left_out(saved):
    blocked = ~np.isin(np.arange(120), KEPT)
    beats = read_intervals(saved(table(**{"PP-interval [ms]": RR_MS, "blocker": blocked * 1})))
    np.testing.assert_allclose(beats.intervals_s[~beats.follows_gap], RR_MS[KEPT] / 1000)


@pytest.mark.parametrize(("kind", "step"), [("ppg", 1), ("ppg", 5), ("ecg", 1)])
def test_a_ten_bit_waveform_is_no_list_of_intervals(saved, kind, step):
    values = simulate(40, fs=125).require(kind).values[::step]
    counts = np.rint(400 + 400 * (values - values.min()) / np.ptp(values))
    assert not holds_intervals(saved("\n".join(map(str, counts))))


@pytest.mark.parametrize("rows", ["", ",\n", "nan,nan\n"])
def test_an_e4_file_with_no_beat_is_refused(saved, rows):
    with pytest.raises(InputError, match="no column of beat-to-beat intervals"):
        read_intervals(saved(f"1700000000.000000, IBI\n{rows}"))


def test_other_tables_are_none(saved, sample):
    assert not holds_intervals(saved(table(signal=sample.ppg, IBI=np.repeat(RR_MS[:5], 100))))
    assert not holds_intervals(saved(table(onset=5 * ENDS_S, duration=RR_MS / 1000)))
    assert not holds_intervals(sample.frame)
    with pytest.raises(InputError, match="no column of beat-to-beat intervals"):
        read_intervals(saved(sample.frame.to_csv()))


@pytest.mark.parametrize("heading", ["", "1700000000,Intervall\n", "t,x\n"])
def test_times_that_step_by_the_next_column_show_intervals(saved, heading):
    path = saved(heading + FILES["e4"].partition("\n")[2])
    np.testing.assert_allclose(read_intervals(path).time_s[1:], ENDS_S)
    with pytest.raises(InputError, match="intervals, not a waveform"):
        read(path)


@pytest.mark.filterwarnings("ignore:.*is read as intervals")
@pytest.mark.parametrize("title", ["", "Ann at rest\n", "# 2024-01-01\n"])
@pytest.mark.parametrize("pattern", ["{x} ", "{x},", "0,{x};", "{x}\n", "0,{x}\n"])
def test_a_list_on_one_line_or_under_a_title(saved, title, pattern):
    path = saved(title + each(pattern))
    assert holds_intervals(path)
    np.testing.assert_allclose(read_intervals(path).intervals_s[1:], RR_MS / 1000)


BEAT, NOISE = np.arange(2000), np.random.default_rng(1).normal(0, 1, 2000)


@pytest.mark.parametrize(
    "values",
    [
        800 + 10 * NOISE - 250 * (BEAT % 90 == 0) + 250 * (BEAT % 90 == 1),
        800 + 60 * np.sin(BEAT / 2.5) + 12 * NOISE,
        900 - 450 * np.sin(BEAT / 700) + 5 * NOISE,
    ],
    ids=["premature beats", "slow breathing", "exercise"],
)
def test_a_plain_list_of_any_heart_is_known(saved, values):
    assert holds_intervals(saved("\n".join(map(str, values.round()))))


def test_a_noisy_fast_waveform_is_no_list(saved):
    counts = np.rint(500 + 200 * np.sin(BEAT / 50) + 8 * NOISE)
    assert not holds_intervals(saved("\n".join(map(str, counts))))


def test_impossible_values_are_a_gap_of_their_own_length_at_most(saved):
    values = np.insert(RR_MS, 50, [1_500_000_123, 0, 27, 20_000])
    with pytest.warns(SignalWarning, match="3 of its values cannot be"):
        beats = read_intervals(saved(table(RR=values)))
    np.testing.assert_allclose(beats.intervals_s[~beats.follows_gap], RR_MS / 1000)
    assert beats.time_s[-1] == pytest.approx(ENDS_S[-1] + 21, abs=1)


@pytest.mark.parametrize(("heading", "unit", "step_s"), [("time_s", 1, 0.25), ("time", 1e3, 1)])
def test_resampled_intervals_are_refused(saved, heading, unit, step_s):
    times = np.arange(1, 90, step_s)
    with pytest.raises(InputError, match=f"a row every {step_s} s.*resampled"):
        read_intervals(saved(table(**{heading: unit * times}, RRI=np.interp(times, ENDS_S, RR_MS))))


@pytest.mark.parametrize(
    ("heading", "flags", "kept"),
    [
        ("contact;contact", "{};1", KEPT),
        ("contact;contact", "1;{}", KEPT),
        ("skinContactSupported;skinContactStatus", "1;{}", KEPT),
        ("contact;contact", "0;0", slice(None)),
    ],
)
def test_intervals_off_the_skin_are_left_out_if_it_is_sensed(saved, heading, flags, kept):
    rows = "".join(f"{x};{flags.format(int(i in KEPT))}\n" for i, x in enumerate(RR_MS))
    beats = read_intervals(saved(f"PP-interval [ms];{heading}\n{rows}"))
    np.testing.assert_allclose(beats.intervals_s[~beats.follows_gap], RR_MS[kept] / 1000)


def test_an_hrm_file_of_heart_rates_is_refused(saved):
    path = saved("[Params]\nSMode=0\nInterval=5\n\n[HRData]\n" + "72\n75\n74\n" * 40)
    assert not holds_intervals(path)
    with pytest.raises(InputError, match="heart rates, not beats"):
        read(path)
