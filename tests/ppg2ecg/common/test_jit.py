import errno
import sys

import pytest

from ppg2ecg.common import progress
from ppg2ecg.common.jit import kernel


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_on_a_terminal_and_only_once(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    double = kernel(eval("lambda x: 2 * x"))  # it has no file, and so no cache
    with progress.running(["fit"]):
        assert [double(1), double(2)] == [2, 4]
    assert capsys.readouterr().err.count("Compiling") == terminal


def test_a_full_disk_only_loses_the_cache(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def triple(x):
        return 3 * x

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert kernel(triple)(2) == 6
