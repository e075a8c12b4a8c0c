"""A finished study, as Python sees it."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cohorts.config.conditions import BLOCK, STAGES_OF_VIDEO
from cohorts.config.definition import Study
from ppg2ecg.choices import PROTOCOLS
from ppg2ecg.common.files import PathLike, atomic
from ppg2ecg.common.result import Result, check_report
from ppg2ecg.errors import InputError
from ppg2ecg.notices import INFERRED_NOTICE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEADING = {
    "ecg": ([*BLOCK, "method"], "rho", "rho"),
    "video": (STAGES_OF_VIDEO, "rate_error_bpm", "Rate error (bpm)"),
    "alarms": (["alarm"], "correct", "Share judged rightly"),
    "rhythms": (["rhythm"], "sensitivity", "Sensitivity"),
}
"""For each kind of study: the summary's columns that name a row, its main score, and its label."""
_MOST_SHOWN = 16


@dataclass(frozen=True, eq=False, repr=False)
class StudyResults(Result):
    """A finished study. `run_study` and `load_results` make it.

    Attributes:
        folder: Where it is.
        study: Its settings.
        tables: Each of its CSV files, by its name without the ending.

    Examples:
        >>> tables = dict.fromkeys(("results", "included", "exclusions"), pd.DataFrame())
        >>> StudyResults(Path("out"), Study(cohort="manifest"), tables)
        <StudyResults | records scored: 0, excluded: 0, folder: out. Inferred ...>
    """

    folder: Path
    study: Study
    tables: Mapping[str, pd.DataFrame]

    @property
    def results(self) -> pd.DataFrame:
        """One row a record and condition."""
        return self.tables["results"]

    @property
    def exclusions(self) -> pd.DataFrame:
        """Each record that has no result, with the reason."""
        return self.tables["exclusions"]

    @property
    def summary(self) -> pd.DataFrame:
        """One row a condition: means, with 95 % intervals. Empty if no record was scored."""
        return self.tables.get("summary", pd.DataFrame())

    @property
    def _notice(self) -> str:  # type: ignore[override]
        return INFERRED_NOTICE if self.study.kind == "ecg" else ""

    def _leading(self) -> dict[str, pd.Series]:
        """The first rows of the summary, by name."""
        names = _LEADING[self.study.kind][0]
        shown = {}
        for _, row in self.summary.head(_MOST_SHOWN).iterrows():
            parts = (PROTOCOLS.get(row[name], row[name]) for name in names)
            shown[", ".join(part for part in parts if part != "upstroke")] = row
        return shown

    def _facts(self) -> dict[str, str]:
        _, score, label = _LEADING[self.study.kind]
        facts = {
            "records scored": str(len(self.tables["included"])),
            "excluded": str(len(self.exclusions)),
            "folder": str(self.folder),
        }
        for name, row in self._leading().items():
            facts[name] = f"{label} {row[score]:z.3f}"
            if pd.notna(row.get("rho_shifted")):
                facts[name] += f" (shifted {row['rho_shifted']:z.3f})"
        return facts

    def _draw(self, ax: "Axes") -> None:
        _, score, label = _LEADING[self.study.kind]
        shown = self._leading()
        for place, row in enumerate(shown.values()):
            marks = {label: score, "Shifted rho": "rho_shifted"}
            for style, (name, key) in zip(("C0o", "C1s"), marks.items(), strict=True):
                if pd.notna(row.get(key)):
                    level = place + 0.25 * (key != score)
                    ax.hlines(level, row[f"{key}_low"], row[f"{key}_high"], color=style[:2])
                    ax.plot(row[key], level, style, ms=4, label=None if place else name)
        ax.set_yticks(range(len(shown)), list(shown), fontsize="small")
        ax.set(xlabel=f"{label}, with its 95 % interval", ylim=(len(shown) - 0.3, -0.7))
        if len(ax.get_legend_handles_labels()[0]) > 1:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the results as a table.

        Returns:
            A copy of `results`, with units in the columns' names.

        Examples:
            >>> tables = {"results": pd.DataFrame({"record": ["a"], "rho": [0.9]})}
            >>> StudyResults(Path(), Study(cohort="manifest"), tables).to_dataframe().shape
            (1, 2)
        """
        return self.results.copy()

    def report(self, path: PathLike) -> Path:
        """Copy the study's report, whole or not at all.

        Args:
            path: A file name that ends in .html or .pdf.

        Returns:
            The path that was written.

        Examples:
            >>> _ = Path("report.html").write_text("<p>As a study left it.</p>")
            >>> StudyResults(Path(), Study(cohort="manifest"), {}).report("copy.html").name
            'copy.html'
        """
        check_report(path)
        written = self.folder / f"report{Path(path).suffix.lower()}"
        if not written.is_file():
            raise InputError(f"{written} is missing. Run the study again.")
        with atomic(path) as staged:
            shutil.copyfile(written, staged)
        return Path(path)
