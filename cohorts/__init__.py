"""Studies over cohorts: from a folder of recordings to the tables and figures of a paper."""

from typing import TYPE_CHECKING

from ppg2ecg.lazy import exports

if TYPE_CHECKING:
    from cohorts.definition import Comparison, Experiment, Mimic, Study, read_study
    from cohorts.download import fetch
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
        "Comparison": "cohorts.definition",
        "Experiment": "cohorts.definition",
        "Mimic": "cohorts.definition",
        "Study": "cohorts.definition",
        "StudyResults": "cohorts.folder",
        "fetch": "cohorts.download",
        "load_results": "cohorts.folder",
        "read_study": "cohorts.definition",
        "run_study": "cohorts.runner",
    },
)
