import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays

from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.errors import InputError

HEAD = {"kind": "model", "version": 1, "meta": {"lead": "II"}}
VALUES = np.arange(6.0).reshape(2, 3)


def npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


def by_hand(path, head=HEAD, member=None):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("meta.json", json.dumps(head))
        archive.writestr("x.npy", member or npy(VALUES))
    return path


def load(path):
    return load_archive(path, kind="model", newest=1)


def test_the_format_is_a_zip_of_json_and_npy(tmp_path):
    version, meta, found = load(by_hand(tmp_path / "a"))
    assert (version, meta, found["x"].tolist()) == (1, HEAD["meta"], VALUES.tolist())
    save_archive(tmp_path / "b", **HEAD, arrays={"x": VALUES})
    with np.load(tmp_path / "b") as plain:
        assert (json.loads(plain["meta.json"]), plain["x"].tolist()) == (HEAD, VALUES.tolist())


@given(
    arrays.arrays(
        st.sampled_from(["f8", "f4", "i8", "u1", "?", "U3"]), arrays.array_shapes(min_side=0)
    )
)
def test_any_array_comes_back(tmp_path, values):
    save_archive(tmp_path / "a", **HEAD, arrays={"x": values})
    np.testing.assert_array_equal(load(tmp_path / "a")[2]["x"], values, strict=True)


@pytest.mark.parametrize(
    ("head", "member", "cause"),
    [
        (HEAD | {"kind": "classifier"}, None, "It is a classifier file. Give a model file"),
        (HEAD | {"version": 2}, None, "Upgrade ppg2ecg"),
        (HEAD | {"version": "1"}, None, "not valid"),
        ([], None, "cannot be read as a model file"),
        (HEAD, npy(np.array([{}], dtype=object)), "holds objects"),
        (HEAD, npy(VALUES).replace(b"(2, 3), }" + b" " * 12, b"(2, 3000000000000), }"), "claims"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_archive_is_refused(tmp_path, head, member, cause):
    with pytest.raises(InputError, match=f"wrong.model.*{cause}"):
        load(by_hand(tmp_path / "wrong.model", head, member))


def test_damage_gives_our_error_and_never_other_values(tmp_path):
    path = tmp_path / "a"
    save_archive(path, **HEAD, arrays={"x": VALUES})
    content = path.read_bytes()

    @settings(max_examples=200)
    @given(st.integers(0, len(content) - 1), st.integers(1, 255), st.booleans())
    def check(at, flipped, cut):
        rest = b"" if cut else content[at + 1 :]
        path.write_bytes(content[:at] + bytes([content[at] ^ flipped]) + rest)
        with suppress(InputError):
            _, meta, found = load(path)
            assert meta == HEAD["meta"]
            assert all(values.tolist() == VALUES.tolist() for values in found.values())

    check()
