"""The `breathing` command."""

from pathlib import Path

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say
from ppg2ecg.errors import about, warn


def breathing(record: Path, *, out: Path, options: RecordOptions = WHOLE_RECORD) -> None:
    """Track the breathing rate from the pulse alone, in windows of 60 s, every 10 s.

    A window is left empty unless two of the pulse's baseline, height and intervals agree.

    Example: `ppg2ecg breathing night.edf --out breathing.csv`

    Args:
        record: A record with a PPG (photoplethysmogram), in any format that `ppg2ecg info` reads.
        out: The CSV file to write: time_s (the window's middle), rate_per_min and quality.
    """
    from ppg2ecg.common.files import atomic
    from ppg2ecg.io.tables.table import write_table
    from ppg2ecg.signal.wave.breathing import track_breathing

    source = options.open(record)
    with atomic(out, source.files) as staged, about(source.path):
        table = track_breathing(source).to_dataframe()
        write_table(table.round(4), staged)
    rates = table["rate_per_min"].dropna()
    if len(rates) < len(table) / 2:
        warn("Most windows have no rate: the pulse is noisy or irregular, or its signs disagree.")
    median = f", with a median of {rates.median():.1f} a minute" if len(rates) else ""
    say(f"Wrote {out}: a rate in {len(rates)} of {len(table)} windows{median}.")
