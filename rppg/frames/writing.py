"""Writing frames to a video file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import av

from ppg2ecg.common.files import PathLike, atomic
from ppg2ecg.errors import InputError, choose
from rppg.frames.source import FrameSource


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
