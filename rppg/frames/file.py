"""Video files, decoded and written by FFmpeg through PyAV."""

import itertools
import math
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import av
import cv2
from av.container import InputContainer
from av.format import Flags
from av.stream import Disposition
from av.video.reformatter import VideoReformatter

from ppg2ecg.common.files import PathLike, atomic
from ppg2ecg.errors import InputError, choose, warn
from rppg.frames.source import MOST_PIXELS, Frame, FrameSource, Image, Unconverted, check_size

_MISSING_S = 0.5  # A stream may end this long before its stated duration, from rounding.
_FEW = 4  # Frames that an edit list or a cut through reordered frames may cost.
_MOST_UNTIMED = 60  # Frames, after which a stream that has given few times is refused.
_COUNTED = (".mp4", ".mov", ".m4v")  # Other containers only estimate their number of frames.
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg will play text as a video of itself.
_LIGHT_PIXELS, _LIGHT_BPS = 640 * 480, 2e6
"""Such a stream decodes about as fast as a face is followed, so of two cores each takes one."""
_BT709 = 1
_RARE_MATRICES = (8, *range(10, 18))  # FFmpeg cannot convert these. A pulse survives a wrong tint.
_OPTIONS = {"protocol_whitelist": "file"}  # A playlist must not make us open a network address.

_UNREADABLE = (
    "It cannot be read as a video: it is damaged, cut short before its index, or in a format "
    "that FFmpeg lacks. Get a whole copy, or convert it to MP4 or AVI."
)


def open_file(path: Path, fps: float | None = None) -> FrameSource:
    """A video's frames, turned as its metadata says, at their own timestamps or else at `fps`."""
    with _open(path) as container:
        stream = _video_of(container)
        count = stream.frames or round(_declared_s(container, stream) * (stream.average_rate or 0))
        nbytes = max(stream.width * stream.height * 3 // 2, 1)
    frames = Unconverted(_frames(path, fps), _Converter(), nbytes)
    return FrameSource(frames, str(path), count or None)


def _open(path: Path) -> InputContainer:
    path.open("rb").close()
    try:
        # An absolute path cannot be mistaken for an address or another of FFmpeg's protocols.
        return av.open(str(path.absolute()), options=_OPTIONS, metadata_errors="replace")
    except av.FFmpegError:
        raise InputError(_UNREADABLE) from None


def _video_of(container: InputContainer) -> av.VideoStream:
    """The first stream of moving pictures. Cover art is a video stream too."""
    streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if container.streams.audio and not streams:
        raise InputError("It holds sound and no pictures. Give a video.")
    if not streams or not streams[0].codec_context or streams[0].name in _TEXT_CODECS:
        raise InputError(_UNREADABLE)
    check_size(streams[0].width, streams[0].height)
    return streams[0]


def _declared_s(container: InputContainer, stream: av.VideoStream) -> float:
    if stream.frames and stream.average_rate:
        return float(stream.frames / stream.average_rate)
    return (container.duration or 0) / av.time_base


def _decoded(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """Read on past damaged packets, and keep what came before a break in the file."""

    def packets() -> Iterator[av.Packet]:
        with suppress(av.FFmpegError, IndexError):  # PyAV's error for a stream that appears late.
            yield from (packet for packet in container.demux(stream) if packet.size)

    stream.thread_type = "AUTO"
    light = (
        stream.width * stream.height <= _LIGHT_PIXELS and 0 < (stream.bit_rate or 0) < _LIGHT_BPS
    )
    if light and os.cpu_count() == 2:
        stream.thread_count = 1
    stream.codec_context.options = {"max_pixels": str(MOST_PIXELS)}
    for packet in itertools.chain(packets(), [None]):
        with suppress(av.FFmpegError):
            yield from stream.codec_context.decode(packet)


def _timed(container: InputContainer) -> Iterator[tuple[float, av.VideoFrame]]:
    """Each frame with its time from the stream's start, which is NaN if it has none.

    AVI stores no times of presentation. Its frames are shown in the slots that they are stored
    in, and FFmpeg's guesses are out of order where the codec reorders frames. A bare stream
    has no times at all, and FFmpeg would assume 25 frames a second.
    """
    stream = _video_of(container)
    tick_s, start = float(stream.time_base or math.nan), stream.start_time
    by_slot, last, step = container.format.name == "avi", math.nan, 1.0
    untimed = Flags.no_timestamps in Flags(container.format.flags)
    bare = untimed or "_pipe" in container.format.name
    for frame in _decoded(container, stream):
        stamp: float | None = None if bare else frame.pts
        if by_slot:  # The last frames come out of the decoder with no slot.
            stamp = last + step if frame.dts is None else frame.dts
            stamp = 0 if math.isnan(stamp) else stamp
            start = int(stamp) if math.isnan(last) else start
            last, step = stamp, stamp - last if stamp > last else step
        start = frame.pts if start is None else start
        yield math.nan if stamp is None else (stamp - (start or 0)) * tick_s, frame


def _display_matrix(frame: av.VideoFrame) -> tuple[int, ...]:
    """The a, b, c and d by which the stored pixel (x, y) is shown at (ax + cy, bx + dy)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    return (1, 0, 0, 1) if matrix is None else struct.unpack_from("=2i4x2i", bytes(matrix))


def _upright(image: Image, a: int, b: int, c: int, d: int) -> Image:
    """Apply quarter turns and mirroring, as a phone's front camera asks for."""
    if abs(b) > abs(a):
        image, a, d = cv2.transpose(image), c, b
    flip = {(True, True): -1, (True, False): 1, (False, True): 0}.get((a < 0, d < 0))
    return image if flip is None else cv2.flip(image, flip)


class _Converter:
    """Gives 8-bit upright pixels at the first frame's size, which a video call does not keep."""

    def __init__(self) -> None:
        self._reformatter = VideoReformatter()
        self._first: tuple[int, int, tuple[int, ...]] | None = None

    def __call__(self, timed: tuple[float, av.VideoFrame]) -> Frame:
        time_s, frame = timed
        self._first = self._first or (frame.width, frame.height, _display_matrix(frame))
        width, height, matrix = self._first
        if frame.colorspace in _RARE_MATRICES:
            frame.colorspace = _BT709
        try:
            # The decoder's threads and the tracker already keep the cores busy.
            bgr = self._reformatter.reformat(frame, width, height, "bgr24", threads=1)
            image = bgr.to_ndarray()
        except (av.FFmpegError, ValueError):
            raise InputError(
                f"Its pixels ({frame.format.name}) cannot be turned into red, green and blue. "
                "Convert it to MP4 or AVI."
            ) from None
        key = frame.pict_type == av.video.frame.PictureType.I
        return Frame(time_s, _upright(image, *matrix), key)


def _frames(path: Path, fps: float | None) -> Iterator[tuple[float, av.VideoFrame]]:
    n = untimed = 0
    last_s = -math.inf
    with _open(path) as container:
        stream = _video_of(container)
        count, declared_s = stream.frames, _declared_s(container, stream)
        for n, (time_s, frame) in enumerate(_timed(container), start=1):
            if fps or time_s > last_s:
                yield (n - 1) / fps if fps else time_s, frame
            elif (untimed := untimed + 1) > max(_MOST_UNTIMED, 0.9 * n):
                break
            last_s = time_s if time_s > last_s else last_s
    if n == 0:
        raise InputError("None of its frames can be decoded. Get a whole copy, or convert it.")
    if untimed > 0.9 * n:
        raise InputError("Its frames have no timestamps. Give their rate with --fps.")
    if untimed > _FEW:
        warn(f"{path}: {untimed} frames are out of order or have no timestamp, and were left out.")
    if not 0 < count <= n + _FEW and 0 < last_s < declared_s - _MISSING_S:
        warn(
            f"{path} has frames up to {last_s:.1f} s of the {declared_s:.1f} s that it "
            "declares. It is cut short, unless it was trimmed or its sound runs on."
        )
    elif n < count - _FEW and path.suffix.lower() in _COUNTED:
        warn(f"{path}: only {n} of its {count} frames can be decoded. The rest are gaps.")


@dataclass(frozen=True)
class Codec:
    """An encoder, its pixel format and its options, by FFmpeg's names."""

    name: str
    pixels: str = "yuv420p"
    options: Mapping[str, str] = field(default_factory=dict)


def _at_quantiser(step: int) -> dict[str, str]:
    return {"qmin": str(step), "qmax": str(step)}


_CODECS = {
    ".avi": Codec("huffyuv", "rgb24"),
    ".mkv": Codec("ffv1", "bgr0"),
    ".mov": Codec("mjpeg", "yuvj420p", _at_quantiser(3)),
    ".mp4": Codec("mpeg4", "yuv420p", _at_quantiser(3)),
}


def write_video(
    source: FrameSource, path: PathLike, fps: float, codec: Codec | None = None
) -> None:
    """Write frames at an even rate: without loss as .avi or .mkv, or compressed as .mov or .mp4."""
    codec = codec or choose(_CODECS, Path(path).suffix.lower(), "The ending")
    rate, count = Fraction(fps).limit_denominator(1001), 0
    with atomic(path) as staged, av.open(str(staged.absolute()), "w") as container:
        stream = container.add_stream(codec.name, rate, dict(codec.options))
        assert isinstance(stream, av.VideoStream)
        for count, frame in enumerate(source.frames, start=1):
            if count == 1:
                stream.height, stream.width = frame.image.shape[:2]
                stream.pix_fmt = codec.pixels
            picture = av.VideoFrame.from_ndarray(frame.image, "bgr24")
            picture.pts, picture.time_base = count - 1, 1 / rate
            container.mux(stream.encode(picture))
        if not count:
            raise InputError(f"There are no frames to write to {path}.")
        container.mux(stream.encode(None))
