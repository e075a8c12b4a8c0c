import struct
import threading
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import rppg
from ppg2ecg import InputError, SignalWarning
from rppg.frames.file import Codec, open_file, write_video
from rppg.inputs import open_video


def rewritten(movie, name, body):
    """A QuickTime file, whose index is at its end, with the body of one box replaced."""
    index = movie.rindex(b"moov")
    at = movie.index(name, index) - 4
    (size,) = struct.unpack_from(">I", movie, at)
    out = bytearray(movie[: at + 8] + body + movie[at + size :])
    for parent in (b"moov", b"trak", b"mdia", b"minf", b"stbl", name):
        start = out.index(parent, index) - 4
        (old,) = struct.unpack_from(">I", out, start)
        struct.pack_into(">I", out, start, old + len(body) + 8 - size)
    return bytes(out)


def test_a_file_is_read_whatever_its_name(clip):
    _, subject, pulse = clip
    assert len(pulse.traces) == 360
    assert pulse.ppg.fs == pytest.approx(30)
    assert rppg.score(pulse, subject).metrics["rate_error_bpm"] < 0.5


def test_a_variable_frame_rate_is_followed(studio, tmp_path):
    subject, path = studio.subject(), tmp_path / "a.mov"
    frames = [f for i, f in enumerate(studio.film(subject).frames) if i < 120 or i % 2 == 0]
    write_video(rppg.FrameSource(frames), path, 30)
    movie = path.read_bytes().replace(b"edts", b"free")
    (tick,) = struct.unpack_from(">I", movie, movie.rindex(b"stts") + 16)
    path.write_bytes(rewritten(movie, b"stts", struct.pack(">6I", 0, 2, 120, tick, 120, 2 * tick)))
    pulse = rppg.extract(path)
    assert pulse.traces.time_s == pytest.approx([f.time_s for f in frames], abs=1e-3)
    metrics = rppg.score(pulse, subject).metrics
    assert metrics["rate_error_bpm"] < 1 and metrics["waveform_correlation"] > 0.9


@pytest.mark.parametrize(
    ("quarters", "matrix"),
    [(1, (0, 1, -1, 0)), (2, (-1, 0, 0, -1)), (3, (0, -1, 1, 0)), (0, (-1, 0, 0, 1))],
)
def test_rotation_metadata_is_applied(studio, tmp_path, quarters, matrix):
    path = tmp_path / "a.mov"
    upright = next(iter(studio.film(studio.subject(1), size=(160, 120)).frames)).image
    stored = rppg.Frame(
        0, np.ascontiguousarray(np.rot90(upright, quarters) if quarters else upright[:, ::-1])
    )
    write_video(rppg.FrameSource([stored] * 3), path, 30)
    movie = bytearray(path.read_bytes())
    a, b, c, d = (x << 16 for x in matrix)
    struct.pack_into(">5i", movie, movie.rindex(b"tkhd") + 44, a, b, 0, c, d)
    path.write_bytes(movie)
    shown = next(iter(open_file(path).frames)).image
    assert np.abs(shown.astype(int) - upright).mean() < 6


@pytest.mark.parametrize("fps", [15, 24, 60, 120])
def test_frame_rates(studio, fps):
    subject = studio.subject()
    traces = studio.traces(subject, np.arange(12 * fps) / fps)
    metrics = studio.measure(traces, subject)
    assert metrics["rate_error_bpm"] < 0.5 and metrics["waveform_correlation"] > 0.97
    assert abs(metrics["delay_s"]) <= 0.011


@pytest.mark.parametrize("fps", [7.5, 29.97 / 3])
def test_few_frames_give_a_rate_but_no_variability(studio, fps):
    subject = studio.subject(40, 110)
    pulse = rppg.extract(studio.traces(subject, np.arange(round(40 * fps)) / fps))
    assert rppg.score(pulse, subject).metrics["rate_error_bpm"] < 1
    assert pulse.prv.rmssd_ms is None and "frames a second" in pulse.verdict


@pytest.mark.parametrize("rate", [165, 175, 210])
def test_a_rate_too_fast_for_the_frames_is_declined(studio, rate):
    pulse = rppg.extract(studio.traces(studio.subject(30, rate), np.arange(225) / 7.5))
    assert not pulse.reliable and "too few frames" in pulse.verdict


@pytest.mark.parametrize("key_every", [12, 999])
def test_a_frozen_picture_is_a_gap_and_the_share_covered_is_given(studio, key_every):
    traces = studio.traces(studio.subject(50))
    refreshed = 1 + 1e-4 * (np.arange(900) // key_every % 2)
    traces.rgb[360:1260] = traces.rgb[360] * refreshed[:, None, None]
    with pytest.warns(SignalWarning, match="covers only 20 s of 50 s"):
        pulse = rppg.extract(traces)
    assert pulse.rate_bpm == pytest.approx(75, abs=3) and "40% of the video" in pulse.verdict
    assert np.array(pulse.summary()["gaps_s"]) == pytest.approx(np.array([[12, 42]]), abs=0.1)
    table = pulse.to_dataframe()
    assert (table["usable"] == table["ppg"].notna()).all()


def test_a_large_picture_gives_the_same_colours(studio):
    def enlarged(_, image):
        return cv2.resize(image[35:125], (3840, 2160), interpolation=cv2.INTER_NEAREST)

    def film():
        return studio.film(studio.subject(0.6), strength=0.02, fps=15)

    small, large = rppg.trace(film()), rppg.trace(studio.edited(film(), enlarged))
    greens = [traces.rgb[..., 1] @ traces.area for traces in (small, large)]
    assert np.corrcoef(greens)[0, 1] > 0.98


def test_a_file_that_is_cut_short_warns_and_keeps_its_start(studio, tmp_path):
    path = tmp_path / "a.avi"
    rppg.simulate_video(path, 4, scene=studio.scene)
    whole = rppg.trace(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.warns(SignalWarning, match="4.0 s.*cut short"):
        part = rppg.trace(path)
    assert 50 < len(part) < 65
    np.testing.assert_array_equal(part.rgb[:50], whole.rgb[:50])


@pytest.mark.parametrize(
    ("name", "codec"), [("a.h264", Codec("libx264")), ("a.mjpeg", Codec("mjpeg", "yuvj420p"))]
)
def test_frames_without_timestamps_need_a_rate(second, tmp_path, name, codec):
    write_video(rppg.FrameSource(second), tmp_path / name, 30, codec)
    with pytest.raises(InputError, match=r"no timestamps.*`fps`"):
        rppg.trace(tmp_path / name)
    assert rppg.trace(tmp_path / name, fps=45).time_s[-1] == pytest.approx(14 / 45)


@pytest.mark.parametrize("name", ["no-index.mov", "empty.mp4", "notes.nfo", "absent.mp4"])
def test_what_is_no_video_is_refused_by_name(clip, tmp_path, capfd, name):
    content = {"no": clip[0].read_bytes()[:50_000], "em": b"", "ab": None}
    content = b"some words\n" * 999 if name == "notes.nfo" else content[name[:2]]
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        rppg.extract(tmp_path / name)
    assert capfd.readouterr().err == ""


def test_a_frame_past_the_limit_is_refused_before_it_is_decoded(tmp_path):
    for name in ("1.pgm", "2.pgm"):
        (tmp_path / name).write_bytes(b"P5 9000 9000 255\n")
    with pytest.raises(InputError, match="81,000,000 pixels in a frame"):
        rppg.trace(tmp_path, fps=30)


@pytest.fixture(scope="module")
def second(studio):
    return list(studio.film(studio.subject(0.5)).frames)


def folder_of(folder, frames, name):
    for i, frame in enumerate(frames):
        cv2.imencode(".png", frame.image)[1].tofile(folder / name(i))
    return folder


def test_a_folder_is_read_in_the_order_of_its_numbers(second, tmp_path):
    folder_of(tmp_path, second, lambda i: f"é {i + 1}.png")
    with pytest.raises(InputError, match="`fps`"):
        rppg.trace(tmp_path)
    np.testing.assert_array_equal(
        rppg.trace(tmp_path, fps=30).rgb, rppg.trace(rppg.FrameSource(second)).rgb
    )
    (tmp_path / "é 3.png").unlink()
    (tmp_path / "é 5.png").write_bytes(b"damaged")
    with pytest.warns(SignalWarning, match="1 damaged"):
        assert 30 * rppg.trace(tmp_path, fps=30).time_s[:4] == pytest.approx([0, 1, 3, 5])


def test_a_folder_is_timed_by_its_names_or_its_table(second, tmp_path):
    folder_of(tmp_path, second, lambda i: f"Image{1392643993642815000 + i * 40_000_000}.png")
    assert rppg.trace(tmp_path).time_s == pytest.approx(0.04 * np.arange(15))
    (tmp_path / "timestamps.csv").write_text("time_ms\n" + "\n".join(map(str, range(0, 750, 50))))
    assert rppg.trace(tmp_path).time_s == pytest.approx(0.05 * np.arange(15))
    (tmp_path / "timestamps.csv").write_text("time_s\n0\n0.1\n")
    with pytest.raises(InputError, match="each of the 15 pictures"):
        rppg.trace(tmp_path)


def test_frames_must_keep_their_size_and_order(second):
    smaller = rppg.Frame(9.0, second[0].image[:100])
    for last, message in ((smaller, "change size"), (second[0], "stop rising")):
        with pytest.raises(InputError, match=message):
            rppg.trace(rppg.FrameSource([*second, last]))


def test_the_decoder_stays_close_and_stops_with_the_reader(second):
    made = []

    def endless():
        while True:
            made.append(1)
            yield replace(second[0], time_s=len(made) / 30)

    assert len(rppg.trace(rppg.FrameSource(endless()), start_s=0.49, end_s=0.99)) == 15
    assert len(made) < 30 + 25
    assert not any(thread.name == "rppg-decoder" for thread in threading.enumerate())


@pytest.fixture
def colours(studio):
    traces = studio.traces(studio.subject())
    return pd.DataFrame(np.c_[traces.time_s, traces.rgb[:, 0]], columns=["time_s", *"rgb"])


@pytest.mark.parametrize(
    "save",
    [
        lambda f, p: f.to_csv(p, sep=";", decimal=",", encoding="utf-16"),
        lambda f, p: f.iloc[:, ::-1].to_csv(
            p, header=["Blue", "GREEN", " red", "Time"], index=False
        ),
        lambda f, p: f.assign(time_s=f.time_s.round(1)).to_csv(p, index=False),
        lambda f, p: f.assign(time_s=(1000 * f.time_s).round() + 1.7e12).to_csv(
            p, header=["timestamp", *"rgb"], index=False
        ),
        lambda f, p: (f / [1, 255, 255, 255]).to_csv(p, index=False),
    ],
)
def test_tables_as_people_save_them(colours, tmp_path, save):
    colours.to_csv(tmp_path / "clean.csv", index=False)
    save(colours, tmp_path / "other.csv")
    clean, other = (rppg.extract(tmp_path / name) for name in ("clean.csv", "other.csv"))
    assert other.rate_bpm == pytest.approx(clean.rate_bpm, abs=0.05)
    assert other.beats.time_s == pytest.approx(clean.beats.time_s, abs=0.005)


def test_missing_rows_and_rows_of_zeros_are_gaps(colours, tmp_path):
    zeroed = colours.copy()
    zeroed.iloc[150:180, 1:] = 0
    for table in (zeroed, colours.drop(range(150, 180))):
        table.to_csv(tmp_path / "a.csv", index=False)
        assert rppg.extract(tmp_path / "a.csv").ppg.gaps == pytest.approx(np.array([[5.0, 6.0]]))


@pytest.mark.parametrize(
    ("change", "fps", "message"),
    [
        (lambda f: f.drop(columns="g"), None, "columns r, g and b"),
        (lambda f: f.drop(columns="time_s"), None, "`fps`"),
        (lambda f: f, 25, "not 25"),
        (lambda f: f.assign(g=f.g - f.g.mean()), None, "negative"),
        (lambda f: f.assign(b=np.nan), None, "b holds no values"),
        (lambda f: f[:60], None, "too short"),
        (lambda f: f[::10], None, "3 frames a second"),
        (lambda f: f[::-1], None, "rise"),
        (lambda f: f * [1, 0, 0, 0], None, "never in view"),
    ],
)
def test_unusable_tables_are_refused(colours, tmp_path, change, fps, message):
    change(colours).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        rppg.extract(tmp_path / "a.csv", fps=fps)


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
@given(st.lists(st.tuples(st.integers(0, 6000), st.binary(max_size=4)), max_size=4))
def test_damaged_tables_raise_only_our_error(colours, tmp_path, edits):
    content = colours[:150].round(4).to_csv(index=False).encode()
    for at, piece in edits:
        content = content[:at] + piece + content[at + 2 :]
    (tmp_path / "a.csv").write_bytes(content)
    try:
        assert len(rppg.extract(tmp_path / "a.csv").ppg) > 0
    except InputError as error:
        assert "a.csv" in str(error)


def test_a_number_is_a_camera_unless_a_file_has_that_name(second, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert open_video("1").live
    (tmp_path / "1").mkdir()
    folder_of(tmp_path / "1", second, lambda i: f"{i}.png")
    assert not open_video("1", 30).live
