"""Faults of the machine end in one plain message, and odd file names in none."""

import errno
import os
import sys

import pytest

from ppg2ecg.io.writers import write_recording


@pytest.fixture
def record(tmp_path, subject):
    write_recording(subject.crop(0, 90), tmp_path / "r.csv")
    return tmp_path / "r.csv"


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("step", ["pandas.DataFrame.to_csv", "ppg2ecg.common.result.write_report"])
def test_a_full_disk_is_blamed_and_nothing_is_called_written(cli, record, monkeypatch, step):
    monkeypatch.setattr(step, failing(OSError(errno.ENOSPC, "No space left on device")))
    out, report = record.with_name("prv.csv"), record.with_name("prv.html")
    run = cli("prv", record, "--linear-only", "--out", out, "--report", report)
    assert run.status == 2 and "Wrote" not in run.out + run.err
    assert f"{out}" in run.err and f"{record}" not in run.err and "Free some space" in run.err
    assert list(record.parent.iterdir()) == [record]


def test_running_out_of_memory_is_a_message(cli, record, monkeypatch):
    monkeypatch.setattr("ppg2ecg.signal.prv.measures.measure_prv", failing(MemoryError()))
    run = cli("prv", record)
    assert run.status == 2 and "Out of memory" in run.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_file_name_that_is_not_utf8(cli, record):
    odd = record.rename(record.with_name(os.fsdecode(b"Zo\xeb.csv")))
    model, report = record.with_name("m.model"), record.with_name("r.html")
    assert cli("fit", odd, "--out", model).status == 0
    assert cli("evaluate", odd, "--model", model, "--report", report).status == 0
    assert "Zo\\xeb" in report.read_text(encoding="utf-8")
