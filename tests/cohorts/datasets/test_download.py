import hashlib
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from cohorts.datasets import download, mirror as mirrors
from ppg2ecg import InputError, open_record

FILES = {"bidmc01.hea": b"header", "bidmc01.dat": bytes(range(256)) * 1200, "csv/a b#.csv": b"1,2"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        name = self.path.removeprefix("/bidmc/1.0.0/").replace("%20", " ").replace("%23", "#")
        mirror.asked.append((name, self.headers["Range"]))
        fault = mirror.faults[name].pop(0) if mirror.faults.get(name) else None
        listing = "".join(f"{hashlib.sha256(v).hexdigest()} {k}\n" for k, v in mirror.files.items())
        body = {"SHA256SUMS.txt": mirror.listing or listing.encode(), **mirror.files}.get(name)
        if isinstance(fault, dict):
            self.send_response(429)
            self.send_header("Retry-After", fault["wait"])
            self.send_header("Content-Length", "0")
            return self.end_headers()
        if body is None or isinstance(fault, int):
            return self.send_error(fault or 404)
        first = int(self.headers["Range"][6:-1]) if self.headers["Range"] and mirror.ranges else 0
        body = body[first:][::-1] if fault == "corrupt" else body[first:]
        self.send_response(206 if first else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(monkeypatch):
    """A server on loopback, which also stands in for the default address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked = dict(FILES), {}, []
        server.ranges, server.listing = True, None
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "PHYSIONET", f"{server.url}/default")
        monkeypatch.setattr(mirrors, "_PAUSES_S", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    files = (p for p in folder.rglob("*") if p.is_file() and "SHA256SUMS" not in p.name)
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in files}


def test_command_downloads_then_repairs_only_what_is_wrong(mirror, cli, tmp_path):
    run = cli("fetch", "bidmc", "--out", tmp_path, "--base-url", mirror.url)
    assert (run.status, run.err, contents(tmp_path)) == (0, "", FILES)
    (tmp_path / "bidmc01.hea").write_bytes(b"spoilt")
    mirror.asked.clear()
    download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert [name for name, _ in mirror.asked] == ["bidmc01.hea"]
    assert contents(tmp_path) == FILES


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("faults", [[503, 429], ["cut"], ["corrupt"], ["cut", "corrupt"]])
def test_passing_faults_are_retried(mirror, tmp_path, faults, ranges):
    mirror.faults, mirror.ranges = {"bidmc01.dat": list(faults), "SHA256SUMS.txt": ["cut"]}, ranges
    download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert contents(tmp_path) == FILES


def test_a_later_run_continues_a_partial_file(mirror, tmp_path):
    mirror.faults = {"bidmc01.dat": ["cut", 500, 500]}
    with pytest.raises(InputError, match="run again to resume"):
        download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert not (tmp_path / "bidmc01.dat").exists()
    mirror.asked.clear()
    download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert int(dict(mirror.asked)["bidmc01.dat"][6:-1]) > 100_000
    assert contents(tmp_path) == FILES


def test_a_wrong_checksum_leaves_no_file(mirror, tmp_path):
    mirror.faults = {"bidmc01.hea": ["corrupt"] * 3}
    with pytest.raises(InputError, match=r"bidmc01\.hea: .*checksum"):
        download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("name", ["../x", "a/../../x", "{outside}/x", "..\\x", "C:x", "link/x"])
def test_a_listed_name_cannot_leave_the_folder(mirror, tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "link").symlink_to(tmp_path)
    mirror.files[name.format(outside=tmp_path)] = b"x"
    with pytest.raises(InputError, match="outside"):
        download.fetch("bidmc", tmp_path / "out", base_url=mirror.url)
    assert len(mirror.asked) == 1 and not (tmp_path / "x").exists()


def test_only_takes_folders_and_patterns(mirror, tmp_path):
    download.fetch("bidmc", tmp_path, only=["csv/", "*.hea"], base_url=mirror.url)
    assert set(contents(tmp_path)) == {"bidmc01.hea", "csv/a b#.csv"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["bidcm"], "Did you mean 'bidmc'"),
        (["mimic3"], "--only p00"),
        (["mimic4"], "404"),
    ],
)
def test_bad_requests_say_why(mirror, cli, tmp_path, arguments, cause):
    run = cli("fetch", *arguments, "--out", tmp_path / "out", "--base-url", mirror.url)
    assert run.status == 2 and cause in run.err
    assert not (tmp_path / "out").exists()


def test_a_web_page_is_no_list(mirror, tmp_path):
    mirror.listing = b"<html>Sign in</html>"
    with pytest.raises(InputError, match="no list of checksums"):
        download.fetch("bidmc", tmp_path, base_url=mirror.url)
    mirror.listing = None
    download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert contents(tmp_path) == FILES


def test_the_list_is_kept_after_a_typo_and_fetched_again_only_if_spoilt(mirror, tmp_path):
    def lists_fetched():
        download.fetch("bidmc", tmp_path, base_url=mirror.url)
        return [name for name, _ in mirror.asked].count("SHA256SUMS.txt")

    with pytest.raises(InputError, match="no file that matches"):
        download.fetch("bidmc", tmp_path, only="nothing", base_url=mirror.url)
    assert lists_fetched() == 1
    listing = tmp_path / "SHA256SUMS.txt"
    listing.write_text(listing.read_text().partition("\n")[0])
    assert lists_fetched() == 2


def test_retry_after_is_obeyed_in_seconds_and_as_a_date(mirror, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(mirrors, "time", SimpleNamespace(sleep=waits.append))
    date = formatdate(time.time() + 55, usegmt=True)
    mirror.faults = {"SHA256SUMS.txt": [{"wait": date}, {"wait": "7"}]}
    mirror.faults["bidmc01.hea"] = [{"wait": "soon"}, {"wait": "7200"}]
    with pytest.raises(InputError, match="a wait of 120 min"):
        download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert 7 < waits[0] <= 55 and waits[1:] == [7, 0]


def test_paired_only_takes_the_segments_with_both_signals(mirror, cli, tmp_path):
    def header(name, *channels, fs=125, frames=2):
        file = f"{name}.dat" if frames else "~"
        lines = [f"{file} 16 200/mV 16 0 0 0 0 {channel}" for channel in channels]
        mirror.files[f"p/{name}.hea"] = "\n".join([f"{name} {len(lines)} {fs} {frames}", *lines])
        mirror.files[f"p/{name}.dat"] = "ab" * frames * len(lines)

    def record(name, layout, *segments):
        header(f"{name}_layout", *layout, frames=0)
        lines = [
            f"{name}/{len(segments) + 2} 2 125 {2 * len(segments) + 2}",
            f"{name}_layout 0",
            "~ 2",
        ]
        for number, channels in enumerate(segments, 1):
            header(f"{name}_000{number}", *channels)
            lines.append(f"{name}_000{number} 2")
        mirror.files[f"p/{name}.hea"] = "\n".join(lines)

    mirror.files = {}
    record("both", ["II", "PLETH"], ["II"], ["II", "PLETH"], ["PLETH"])
    record("none", ["II", "ABP"], ["II", "ABP"])
    header("bothn", "II", "PLETH", fs=1)
    header("single", "V", "Pleth")
    mirror.files = {name: text.encode() for name, text in mirror.files.items()}
    run = cli("fetch", "bidmc", "--out", tmp_path, "--base-url", mirror.url, "--paired-only")
    assert (run.status, run.err) == (0, "")
    asked = [name for name, _ in mirror.asked]
    assert {name for name in asked if name.endswith(".dat")} == {"p/both_0002.dat", "p/single.dat"}
    assert "p/none_0001.hea" not in asked and len(asked) == len(set(asked))
    assert open_record(tmp_path / "p/both.hea").read(4 / 125, 6 / 125).ppg.gaps.size == 0
    with pytest.raises(InputError, match=r"No record under p/none.* has both"):
        download.fetch("bidmc", tmp_path, only="p/none*", base_url=mirror.url, paired_only=True)
