"""Video files as cameras, phones and data sets write them."""

import struct
import wave

import av
import numpy as np
import pytest

import rppg
from ppg2ecg import InputError
from rppg.frames.file import Codec, open_file, write_video

FAST_HEVC = {"preset": "ultrafast", "x265-params": "log-level=none"}


def pictures(count=20):
    """Blue above and red below, brighter in each frame."""
    for i in range(count):
        image = np.full((64, 96, 3), 40 + 5 * i, np.uint8)
        image[:32, :, 0] = image[32:, :, 2] = 220
        yield rppg.Frame(i / 25, image)


def assert_as_written(path, tolerance):
    frames = list(open_file(path).frames)
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(20) / 25, abs=1e-3)
    for frame, written in zip(frames, pictures(), strict=True):
        assert np.median(np.abs(frame.image.astype(int) - written.image)) <= tolerance


def test_uncompressed_avi_that_is_stored_bottom_up(tmp_path):
    path = tmp_path / "a.avi"
    flipped = [rppg.Frame(f.time_s, f.image[::-1].copy()) for f in pictures()]
    write_video(rppg.FrameSource(flipped), path, 25, Codec("rawvideo", "bgr24"))
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, content.index(b"strf") + 16, 64)  # A positive height.
    path.write_bytes(content)
    assert_as_written(path, tolerance=0)


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", Codec("libx264")),
        ("reordered.avi", Codec("libx264", options={"bf": "3", "b_strategy": "0"})),
        ("late-start.ts", Codec("libx264")),
        ("ten-bits.mov", Codec("libx265", "yuv420p10le", FAST_HEVC)),
        ("a.webm", Codec("libvpx-vp9", options={"deadline": "realtime"})),
        ("a.mkv", Codec("libsvtav1", options={"preset": "12"})),
        ("rare-colours.mp4", Codec("libx264", options={"x264-params": "colormatrix=bt2020c"})),
    ],
)
def test_codecs_keep_their_pictures_and_times(tmp_path, name, codec):
    if codec.name not in av.codecs_available:
        pytest.skip(f"This FFmpeg cannot write {codec.name}.")
    write_video(rppg.FrameSource(pictures()), tmp_path / name, 25, codec)
    assert_as_written(tmp_path / name, tolerance=15 if "rare" in name else 8)


def test_key_frames_are_marked(tmp_path):
    codec = Codec("libx264", options={"g": "8", "sc_threshold": "0"})
    write_video(rppg.FrameSource(pictures()), tmp_path / "a.mp4", 25, codec)
    assert [i for i, f in enumerate(open_file(tmp_path / "a.mp4").frames) if f.key] == [0, 8, 16]


def test_sound_alone_is_named(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000))
    with pytest.raises(InputError, match="sound and no pictures"):
        rppg.extract(tmp_path / "a.wav")


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mp4", Codec("libx264")), ("a.avi", Codec("mpeg4")), ("a.mkv", Codec("libx264"))],
)
def test_a_damaged_file_gives_frames_or_our_error(tmp_path, capfd, name, codec):
    path, rng = tmp_path / name, np.random.default_rng(0)
    write_video(rppg.FrameSource(pictures()), path, 25, codec)
    whole, read = np.fromfile(path, np.uint8), 0
    for _ in range(60):
        damaged = whole.copy()
        damaged[rng.integers(len(whole), size=8)] = rng.integers(256, size=8)
        damaged.tofile(path)
        try:
            times = [frame.time_s for frame in open_file(path).frames]
        except InputError:
            continue
        assert (np.diff(times) > 0).all()
        read += 1
    assert read > 10 and capfd.readouterr().err == ""
