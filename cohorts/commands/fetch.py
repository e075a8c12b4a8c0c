"""`ppg2ecg fetch`."""

from pathlib import Path


def fetch(
    dataset: str,
    /,
    *,
    out: Path,
    only: list[str] | None = None,
    base_url: str | None = None,
    paired_only: bool = False,
) -> None:
    """Download an open PhysioNet set and verify it. Run it again to resume.

    Example: `ppg2ecg fetch mimic3 --out data/mimic3 --only p00/p000878 --paired-only`

    Parameters
    ----------
    dataset
        bidmc, challenge2015, mimic3, mimic3-clinical-demo or mimic4.
    out
        The folder to fill. Give it to `study` as --data.
    only
        Take only this folder or the files that match this pattern, such as p00/p000878 or
        "bidmc0*". May be repeated.
    base_url
        A mirror's address, in place of PhysioNet's. It must hold NAME/VERSION/SHA256SUMS.txt.
    paired_only
        Take signals only of the records and segments that have both a PPG (pulse) and an ECG.
    """
    from cohorts.datasets import download

    files = download.fetch(
        dataset, out, only=only or (), base_url=base_url, paired_only=paired_only
    )
    print(f"{len(files)} files of {dataset} are in {out}, with their checksums verified.")
    print(f"Cite {download.DATASETS[dataset].credit}, and PhysioNet.")
