"""The cohorts that a study can name."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cohorts.datasets import layouts
from cohorts.datasets.entries import Entry
from cohorts.datasets.manifests import read_manifest


@dataclass(frozen=True)
class Adapter:
    """How to list a cohort, and what its report must say of the data.

    `kind` is what a study of it scores: an inferred "ecg", the pulse in a "video", the judging of
    "alarms" or the telling of "rhythms".
    """

    find: Callable[[Path], list[Entry]]
    expects: str
    credit: str = ""
    caveat: str = ""
    kind: str = "ecg"
    stretches: bool = False


ADAPTERS = {
    "capnobase": Adapter(
        layouts.capnobase, "files such as 0009_8min.mat", "CapnoBase (Karlen et al., 2013)"
    ),
    "bidmc": Adapter(
        layouts.bidmc, "records such as bidmc01.hea", "BIDMC (Pimentel et al., PhysioNet)"
    ),
    "perform-af": Adapter(
        layouts.perform_af,
        "WFDB records such as mimic_perform_af_001.hea",
        "MIMIC PERform AF (Charlton et al., 2022; labels by Bashar et al.)",
    ),
    "challenge2015": Adapter(
        layouts.challenge2015,
        "records such as a103l.hea",
        "the PhysioNet/Computing in Cardiology Challenge 2015 (Clifford et al.)",
        caveat="This set does not name its patients. Each record counts as a subject, so one "
        "patient may be on both sides of a split, and the intervals may be too narrow.",
    ),
    "alarms": Adapter(
        layouts.challenge2015,
        "records such as a103l.hea",
        "the PhysioNet/Computing in Cardiology Challenge 2015 (Clifford et al.)",
        caveat="This set does not name its patients, so the intervals may be too narrow. The "
        "rules for events were developed on a part of it, which flatters these scores.",
        kind="alarms",
    ),
    "rhythms": Adapter(
        layouts.rhythms,
        "files such as patient01.npz",
        "the clips of Liu et al. (JAHA, 2022)",
        kind="rhythms",
    ),
    "two-devices": Adapter(
        layouts.two_devices,
        "folders such as a01-seated, with ppg.csv and ecg.csv",
        "the recordings of Depaoli and Mistrali, with a chest strap and a finger oximeter",
        caveat="Two clocks cannot be set to each other exactly, so read the shifted rho. The "
        "set has two people, so intervals over subjects say little.",
    ),
    "mimic3": Adapter(
        layouts.mimic3,
        "records such as p000878-2137-10-26-16-57.hea",
        "the MIMIC-III Waveform Database Matched Subset (Moody et al., PhysioNet)",
        stretches=True,
    ),
    "mimic4": Adapter(
        layouts.mimic4,
        "records such as 85594648.hea",
        "the MIMIC-IV Waveform Database (Moody et al., PhysioNet)",
        stretches=True,
    ),
    "manifest": Adapter(read_manifest, "a table with the columns record and subject"),
    "ubfc": Adapter(
        layouts.ubfc,
        "folders with vid.avi and ground_truth.txt or gtdump.xmp",
        "UBFC-rPPG (Bobbia et al., 2017)",
        kind="video",
    ),
    "pure": Adapter(
        layouts.pure,
        "files such as 01-01.json, beside 01-01/",
        "PURE (Stricker et al., 2014)",
        kind="video",
    ),
    "video-manifest": Adapter(
        read_manifest, "a table with the columns record, reference and subject", kind="video"
    ),
}
