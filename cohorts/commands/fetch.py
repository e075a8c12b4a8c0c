"""`ppg2ecg fetch`."""

from pathlib import Path


def fetch(
    dataset: str, /, *, out: Path, only: list[str] | None = None, base_url: str | None = None
) -> None:
    """Download an open PhysioNet set and verify it. Run it again to resume.

    Parameters
    ----------
    dataset
        bidmc, challenge2015, mimic3, mimic3-clinical-demo or mimic4.
    out
        The folder to fill. Give it to `study` as --data.
    only
        Take only this folder or the files that match this pattern, such as p00/p000020 or
        "bidmc0*". May be repeated.
    base_url
        A mirror's address, in place of PhysioNet's. It must hold NAME/VERSION/SHA256SUMS.txt.
    """
    from cohorts.datasets import download

    files = download.fetch(dataset, out, only=only or (), base_url=base_url)
    print(f"{len(files)} files of {dataset} are in {out}, with their checksums verified.")
    print(f"Cite {download.DATASETS[dataset].credit}, and PhysioNet.")
