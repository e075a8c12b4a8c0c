from .batch import Batch as Batch, run_batch as run_batch
from .config.definition import (
    Comparison as Comparison,
    Experiment as Experiment,
    Mimic as Mimic,
    Study as Study,
    read_study as read_study,
)
from .datasets.download import fetch as fetch
from .folder import load_results as load_results
from .results import StudyResults as StudyResults
from .runner import run_study as run_study
