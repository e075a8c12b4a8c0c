"""Studies over cohorts: from a folder of recordings to the tables and figures of a paper."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from cohorts.config.definition import Comparison, Experiment, Mimic, Study, read_study
    from cohorts.datasets.download import fetch
    from cohorts.folder import StudyResults, load_results
    from cohorts.runner import run_study

__all__ = [
    "Comparison",
    "Experiment",
    "Mimic",
    "Study",
    "StudyResults",
    "fetch",
    "load_results",
    "read_study",
    "run_study",
]

__getattr__ = exports(
    __name__,
    {
        "Comparison": "cohorts.config.definition",
        "Experiment": "cohorts.config.definition",
        "Mimic": "cohorts.config.definition",
        "Study": "cohorts.config.definition",
        "StudyResults": "cohorts.folder",
        "fetch": "cohorts.datasets.download",
        "load_results": "cohorts.folder",
        "read_study": "cohorts.config.definition",
        "run_study": "cohorts.runner",
    },
)
