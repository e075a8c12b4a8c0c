"""Sizes that a file claims. Those of WFDB, EDF and MAT headers are tested with their readers."""

import struct

import numpy as np
import openpyxl
import pytest

from ppg2ecg.common import limits
from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.errors import InputError
from ppg2ecg.io import open_record, read


def claim_two_gigabytes(path):
    """Change the unpacked size of a zip's last member in its directory."""
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 2**31)
    path.write_bytes(content)
    return path


def test_a_workbook_that_unpacks_to_too_much(sample, tmp_path):
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(claim_two_gigabytes(sample.table(tmp_path, "xlsx")))


def test_a_model_that_unpacks_to_too_much(tmp_path):
    save_archive(tmp_path / "a", kind="model", version=1, meta={}, arrays={"x": [1]})
    with pytest.raises(InputError, match="bytes when unpacked"):
        load_archive(claim_two_gigabytes(tmp_path / "a"), kind="model", newest=1)


def test_a_workbook_with_a_far_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD2000"] = "ppg", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="claims 32,768,000 cells"):
        read(tmp_path / "far.xlsx", fs=125)


def test_too_many_cells_are_refused_before_any_is_read(sample, tmp_path, monkeypatch):
    path = sample.table(tmp_path, "xlsx")
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 1000)
    monkeypatch.setattr(openpyxl, "load_workbook", pytest.fail)
    with pytest.raises(InputError, match="or more cells, and the limit is 1,000"):
        read(path)


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "csv.bz2", "csv.xz"])
def test_too_much_text(sample, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(limits, "TABLE_BYTES", 6000)
    with pytest.raises(InputError, match="bytes of text, and the limit is 6,000"):
        read(sample.table(tmp_path, suffix))


@pytest.mark.parametrize("name", ["e4 zip", "npz"])
def test_an_archive_that_unpacks_to_too_much(export, name):
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(claim_two_gigabytes(export(name).path))


@pytest.mark.parametrize(
    ("name", "limit", "size"),
    [
        ("embrace", "AVRO_BYTES", 2400),
        ("xdf", "STREAM_BYTES", 2400),
        ("parquet", "TABLE_NUMBERS", 2400),
        ("polar", "TABLE_NUMBERS", 900),
        ("lines", "LINE_BYTES", 2400),
        ("acq", "SAMPLES_AT_ONCE", 400),
        ("opensignals hdf5", "SAMPLES_AT_ONCE", 400),
    ],
)
def test_each_kind_of_export_has_its_limit(export, monkeypatch, name, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match="and the limit is"):
        open_record(export(name).path)


def test_an_array_that_claims_more_than_it_holds(tmp_path):
    with open(tmp_path / "r.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**27,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="is too short"):
        read(tmp_path / "r.npy", fs=125)
