import errno

import pytest

from ppg2ecg import InputError
from ppg2ecg.common.files import Outputs, atomic


def test_outputs_appear_together_with_their_companions(tmp_path):
    with Outputs() as outputs:
        header = outputs.path(tmp_path / "new" / "a.hea")
        header.write_text("header")
        header.with_suffix(".dat").write_text("samples")
        assert not (tmp_path / "new" / "a.hea").exists()
    assert sorted(p.name for p in (tmp_path / "new").iterdir()) == ["a.dat", "a.hea"]


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_fault_leaves_the_previous_file_and_nothing_else(tmp_path, fault):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(type(fault)), Outputs() as outputs:
        outputs.path(tmp_path / "a.csv").write_text("half")
        outputs.path(tmp_path / "deep" / "er" / "b.csv").write_text("half")
        raise fault
    assert [p.name for p in tmp_path.iterdir()] == ["a.csv"]
    assert (tmp_path / "a.csv").read_text() == "old"


def test_an_input_is_not_replaced_under_any_name(tmp_path):
    source = tmp_path / "a.dat"
    source.write_text("input")
    (tmp_path / "link.csv").symlink_to(source)
    with pytest.raises(InputError, match="is an input"), atomic(tmp_path / "link.csv", [source]):
        pass
    with pytest.raises(InputError, match="is an input"), Outputs() as outputs:
        outputs.path(tmp_path / "a.hea").with_suffix(".dat").write_text("companion")
        outputs.protect([source])
    assert source.read_text() == "input"


def test_two_outputs_cannot_share_a_name(tmp_path):
    with pytest.raises(InputError, match="two outputs"), Outputs() as outputs:
        outputs.path(tmp_path / "a.csv")
        outputs.path(tmp_path / "." / "a.csv")
