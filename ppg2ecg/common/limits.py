"""What a file may claim, checked before anything is allocated for it."""

import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from ppg2ecg.errors import InputError, is_disk_full

HEADER_BYTES = 16 * 2**20
CHANNELS = 4096
SEGMENTS = 100_000
RATE_HZ = 100_000
DURATION_S = 366 * 86_400
CHANNEL_SAMPLES = 2**34
SAMPLES_AT_ONCE = 2**28
SAMPLES_A_ROW = 1000
SPARSE_SAMPLES = 2**24
EDF_RECORD_BYTES = 64 * 2**20
TABLE_BYTES = 2 * 2**30
TABLE_NUMBERS = 2**30
CELLS_A_BLOCK = 2**26
LINE_BYTES = 128 * 2**20
STREAM_BYTES = 2**30
AVRO_BYTES = 32 * 2**20
WORKBOOK_BYTES = 2**30
WORKBOOK_CELLS = 20_000_000
ARCHIVE_BYTES = 256 * 2**20
ARCHIVE_JSON_BYTES = 16 * 2**20
ZIP_MEMBERS = 10_000
ANNOTATION_BYTES = 16 * 2**20


def check(
    claimed: float, limit: int, what: str, remedy: str = "Check that the file is not damaged."
) -> None:
    """Refuse a claim that is past its limit."""
    if not claimed <= limit:
        shown = f"{claimed:,.0f}" if claimed < 1e18 else "far too many"
        raise InputError(f"It claims {shown} {what}, and the limit is {limit:,}. {remedy}")


def check_channel(fs: float, length: float) -> None:
    """Refuse a sampling rate in Hz, or a number of samples, that no recording has."""
    if not (math.isfinite(fs) and fs > 0):
        raise InputError(f"Its sampling rate is {fs:g} Hz. Correct it to a positive number.")
    check(fs, RATE_HZ, "samples a second", "Check the sampling rate and the unit of time.")
    check(length, CHANNEL_SAMPLES, "samples in a channel")
    check(length / fs, DURATION_S, "seconds of signal")


def check_gaps(samples: float, rows: int, column: str) -> None:
    """Refuse a table that is nearly all gap, as one wrong time or index makes it."""
    limit = min(max(SPARSE_SAMPLES, SAMPLES_A_ROW * rows), SAMPLES_AT_ONCE)
    remedy = f"Check the {column} column for a wrong value, or split the file at its long gaps."
    check(samples, limit, f"samples in its {rows:,} rows and their gaps", remedy)


def check_zip(archive: zipfile.ZipFile, limit: int) -> None:
    """Refuse a zip that unpacks to too much. `zipfile` reads no further than a member's claim."""
    members = archive.infolist()
    check(len(members), ZIP_MEMBERS, "parts")
    check(sum(member.file_size for member in members), limit, "bytes when unpacked")
    # Other methods unpack a whole member at once, whatever it claims.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("It is packed in an unusual way. Unpack it, and name what it holds.")


def check_inflated(packed: bytes, limit: int, bits: int = zlib.MAX_WBITS) -> int:
    """Return the size that deflated data unpack to, found in little memory, or refuse it."""
    inflater, size = zlib.decompressobj(bits), 0
    while packed and not inflater.eof:
        size += len(inflater.decompress(packed, 2**22))
        check(size, limit, "or more bytes when unpacked")
        packed = inflater.unconsumed_tail
    return size


@contextmanager
def damaged(what: str, remedy: str = "Get a fresh copy of the file.") -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into an `InputError`."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        if is_disk_full(error):
            raise
        if isinstance(error, MemoryError):
            raise InputError(
                f"It does not fit in memory as {what}. Free some, or check that it is not damaged."
            ) from None
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"It cannot be read as {what} ({detail}). {remedy}") from error
