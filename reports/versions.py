"""The software that a report was made with."""

import platform
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata

from reports.document import Paragraph, Section

_ALWAYS = ("ppg2ecg", "numpy", "scipy", "scikit-learn", "numba", "pandas", "matplotlib", "wfdb")


def versions_section(also: Iterable[str] = ()) -> Section:
    """List the versions of Python, of the numerical libraries and of the distributions `also`.

    Returns:
        A section for the end of a report.

    Examples:
        >>> reports.versions_section().title
        'Versions'
    """
    found = []
    for name in dict.fromkeys((*_ALWAYS, *also)):
        with suppress(metadata.PackageNotFoundError):
            found.append(f"{name} {metadata.version(name)}")
    system = f"Python {platform.python_version()} on {platform.system()} ({platform.machine()})"
    return Section("Versions", [Paragraph(", ".join([*found, system]) + ".")])
