"""BioSPPy's text files: comment lines of `key:= value` above the samples."""

import re

from ppg2ecg.io.devices.lines import cells_of, decimal, delimiter_of, first_match
from ppg2ecg.io.reader import Reader, Request, iso_start
from ppg2ecg.io.tables.layout import ONE_COLUMN
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader


def open_text(request: Request) -> Reader | None:
    lines = request.head.lines
    first = first_match(lines, r'(?!"?#)\s*\S')
    if not first:
        return None
    facts = dict(re.findall(r'# (.+?):= *(.*?)[",;\s]*$', "\n".join(lines[:first]), re.MULTILINE))
    labels = cells_of(facts.get("Labels", ""), delimiter_of(facts.get("Labels", "")))
    is_split = len(labels) > 1 or "\t" in lines[first].strip()
    delimiter = delimiter_of(lines[first]) if is_split else ONE_COLUMN
    width = len(cells_of(lines[first], delimiter))
    names = labels if len(labels) == width else [""] * width
    units = cells_of(facts.get("Units", ""), "\t")
    table = known_table(request.path, first, delimiter, names, units=units * width)
    fs = decimal(facts.get("Sampling Rate (Hz)", ""), "sampling rate")
    reader = table_reader(request.path, "BioSPPy text", table, request.fs, stated_fs=fs)
    reader.meta |= iso_start(facts.get("Date"))
    return reader
