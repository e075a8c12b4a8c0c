"""Finding a public set's records under a folder, and whose each one is.

Each function takes the set as it is published, or any part or copy of it, at any depth. It reads
no signal, and lists a damaged record like any other, so that the study can say what is wrong.
"""

import gzip
import re
import zlib
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from cohorts.datasets.entries import Entry, walk
from ppg2ecg.errors import InputError
from ppg2ecg.io.wfdb.header import read_header

VIDEO = r".+\.(avi|mp4|mkv|mov|webm|m4v|3gp)"
TRUTHS = ("ground_truth.txt", "gtdump.xmp")


def _find(folder: Path, usual: str, any_name: str | None = None) -> list[Path]:
    """Find files of the usual names, and beside them those that only match `any_name`.

    A renamed record is thus kept, and another set in a neighbouring folder is not. Where no file
    has a usual name, those directly in the folder are taken.
    """

    def matching(parent: Path, names: list[str], pattern: str) -> list[Path]:
        return [parent / name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]

    found = [
        path
        for parent, names in walk(folder)
        if matching(parent, names, usual)
        for path in matching(parent, names, any_name or usual)
    ]
    return found or matching(*next(walk(folder), (folder, [])), any_name or usual)


def _notes(path: Path) -> str:
    """Return the start of a header or a note, which tells the subject even if it is damaged."""
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        return file.read(1 << 20)
    return ""


def _first(pattern: str, text: str) -> str | None:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1] if found else None


def _date(text: str) -> str | None:
    """Read MIMIC's form, 2137-10-26-16-57."""
    with suppress(ValueError):
        stamp = _first(r"(\d{4}(?:-\d\d){4})", text) or ""
        return datetime.strptime(stamp, "%Y-%m-%d-%H-%M").isoformat()
    return None


def capnobase(folder: Path) -> list[Entry]:
    """Each case is its own subject. One that is there as MAT and as CSV is read as MAT."""
    mats = _find(folder, r"\d{4}_8min\.mat", r".+\.mat")
    cases = {path.stem for path in mats}
    tables = [(p.name[: -len("_signal.csv")], p) for p in _find(folder, r".+_signal\.csv")]
    named = [(path.stem, path) for path in mats] + [t for t in tables if t[0] not in cases]
    return [Entry(name=n, subject=n.removesuffix("_8min"), path=str(p)) for n, p in named]


def bidmc(folder: Path) -> list[Entry]:
    """The subject and the date are those of the MIMIC-II record that each was cut from."""
    headers = _find(folder, r"bidmc\d+\.hea", r"(?!bidmc\d+n\.).+\.hea")
    records = [(path.stem, path, _notes(path)) for path in headers]
    for path in _find(folder, r"bidmc_\d+_Signals\.csv"):
        stem = path.stem.rpartition("_")[0]
        if (name := stem.replace("_", "")) not in {header.stem for header in headers}:
            records.append((name, path, _notes(path.with_name(f"{stem}_Fix.txt"))))
    return [
        Entry(
            name=name,
            subject=_first(r"/matched/(s\d+)", notes) or name,
            path=str(path),
            date=_date(notes),
        )
        for name, path, notes in records
    ]


def perform_af(folder: Path) -> list[Entry]:
    """The subject is MIMIC-III's, and the group is in the name of the record or its folder."""
    entries = []
    for path in _find(folder, r"mimic_perform_(non_)?af_\d+\.hea", r".+\.hea"):
        notes = _notes(path)
        label = _first(r"(?<![a-z])(non[_-]af|af)(?![a-z])", f"{path.stem} {path.parent.name}")
        entries.append(
            Entry(
                name=path.stem,
                subject=_first(r"<Original Subject ID>:\s*(\w+)", notes) or path.stem,
                path=str(path),
                date=_date(notes),
                group=label and label.replace("_", "-"),
            )
        )
    return entries


def challenge2015(folder: Path) -> list[Entry]:
    """The group is the alarm. The set does not name its patients, so each record counts as one."""
    entries = []
    for path in _find(folder, r"[abftv]\d{3}[ls]\.hea", r".+\.hea"):
        notes = _notes(path)
        alarm, verdict = _first(r"^#\s*(\w+)", notes), _first(r"^#\s*(True|False) alarm", notes)
        entries.append(
            Entry(
                name=path.stem,
                subject=path.stem,
                path=str(path),
                group=alarm and alarm.replace("_", " ").lower(),
                category=verdict and f"{verdict.lower()} alarm",
            )
        )
    return entries


def mimic3(folder: Path) -> list[Entry]:
    """The matched subset: a record's name holds its subject and its start."""
    return [
        Entry(name=path.stem, subject=path.stem[:7], path=str(path), date=_date(path.stem))
        for path in _find(folder, r"p\d{6}-\d{4}(-\d\d){4}\.hea")
    ]


def mimic4(folder: Path) -> list[Entry]:
    """A record's header holds its subject and its start."""
    entries = []
    for path in _find(folder, r"\d{8}\.hea"):
        number = _first(r"^#\s*subject_id\s+(\d+)", _notes(path))
        subject = f"p{number}" if number else _first(r"/(p\d{8})/", path.as_posix())
        date = None
        with suppress(InputError, OSError, KeyError):
            date = "{start_date}T{start_time}".format_map(read_header(path).start)
        entries.append(
            Entry(name=path.stem, subject=subject or path.stem, path=str(path), date=date)
        )
    return entries


def ubfc(folder: Path) -> list[Entry]:
    """One folder a subject, with ground_truth.txt (the second set) or gtdump.xmp (the first)."""
    entries = []
    for parent, names in walk(folder):
        videos = [name for name in names if re.fullmatch(VIDEO, name, re.IGNORECASE)]
        truths = [name for name in names if name in TRUTHS]
        video = next((name for name in videos if name.startswith("vid.")), None)
        if truths or video:
            video = video or next(iter(videos), None)
            lacks = "video" if video is None else None if truths else "ground_truth.txt"
            entries.append(
                Entry(
                    name=parent.name,
                    subject=parent.name,
                    path=str(parent / (video or "vid.avi")),
                    reference=str(parent / truths[0]) if truths else None,
                    problem=lacks and f"Its folder has no {lacks}. Copy or download it again.",
                )
            )
    return entries


def pure(folder: Path) -> list[Entry]:
    """NN-MM.json beside the frames in NN-MM/, for subject NN in set-up MM."""
    setups = ("steady", "talking", "slow shift", "fast shift", "small turn", "medium turn")
    entries = []
    for path in _find(folder, r"\d\d-\d\d\.json"):
        frames = path.with_suffix("")
        if not frames.is_dir() and any(path.parent.glob("Image*.png")):
            frames = path.parent
        subject, setup = path.stem.split("-")
        group = dict(enumerate(setups, 1)).get(int(setup))
        entries.append(
            Entry(
                name=path.stem, subject=subject, path=str(frames), reference=str(path), group=group
            )
        )
    return entries


def rhythms(folder: Path) -> list[Entry]:
    """One file a patient, with the arrays `clips` and `labels`."""
    paths = _find(folder, r"patient\d+\.npz", r".+\.npz")
    return [Entry(name=path.stem, subject=path.stem, path=str(path)) for path in paths]


def two_devices(folder: Path) -> list[Entry]:
    """One folder a session, as a01-seated: the person's letters, a number, and the posture."""
    entries = []
    for parent, names in walk(folder):
        ppg, ecg = (
            next((parent / n for n in names if re.fullmatch(rf"{kind}\.csv(\.gz)?", n)), None)
            for kind in ("ppg", "ecg")
        )
        if ppg or ecg:
            lacks = None if ppg and ecg else "ecg.csv" if ppg else "ppg.csv"
            entries.append(
                Entry(
                    name=parent.name,
                    subject=_first(r"^([A-Za-z]+)\d", parent.name) or parent.name,
                    path=str(ppg or parent / "ppg.csv"),
                    ecg_from=str(ecg) if ecg else None,
                    date=_first_stamp(ppg) if ppg else None,
                    group=_first(r"\d-(\w+)$", parent.name),
                    problem=lacks and f"Its folder has no {lacks}. Copy or download it again.",
                )
            )
    return entries


def _first_stamp(path: Path) -> str | None:
    """The time of a table's first row, from Unix milliseconds."""
    opener = gzip.open if path.suffix == ".gz" else open
    with suppress(OSError, EOFError, zlib.error), opener(path, "rb") as file:
        if stamp := _first(r"^(\d{13}),", file.read(1024).decode(errors="replace")):
            return (datetime(1970, 1, 1) + timedelta(seconds=int(stamp[:-3]))).isoformat()
    return None
