import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from cohorts.datasets import download
from ppg2ecg import InputError

FILES = {"bidmc01.hea": b"header", "bidmc01.dat": bytes(range(256)) * 1200, "csv/a b#.csv": b"1,2"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        name = self.path.removeprefix("/bidmc/1.0.0/").replace("%20", " ").replace("%23", "#")
        mirror.asked.append((name, self.headers["Range"]))
        fault = mirror.faults[name].pop(0) if mirror.faults.get(name) else None
        listing = "".join(f"{hashlib.sha256(v).hexdigest()} {k}\n" for k, v in mirror.files.items())
        body = {"SHA256SUMS.txt": mirror.listing or listing.encode(), **mirror.files}.get(name)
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
        monkeypatch.setattr(download, "_PAUSES_S", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    files = (p for p in folder.rglob("*") if p.is_file() and p.name != "SHA256SUMS.txt")
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in files}


def test_command_downloads_then_repairs_only_what_is_wrong(mirror, cli, tmp_path):
    run = cli("fetch", "bidmc", "--out", tmp_path, "--base-url", mirror.url)
    assert (run.status, run.err, contents(tmp_path)) == (0, "", FILES)
    (tmp_path / "bidmc01.hea").write_bytes(b"spoilt")
    mirror.asked.clear()
    download.fetch("bidmc", tmp_path, base_url=mirror.url)
    assert [name for name, _ in mirror.asked] == ["SHA256SUMS.txt", "bidmc01.hea"]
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
        (["bidmc", "--only", "nothing"], "no file that matches"),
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
