import numpy as np
import pandas as pd

from cohorts.pages.findings import StudyTables, example_records
from cohorts.pages.report import study_report
from cohorts.stats.analysis import analyse
from reports import Figure, Table


def test_a_thousand_records_make_a_short_report(finished):
    rng = np.random.default_rng(0)
    names = [f"record{number}" for number in range(1000)]
    included = finished.tables["included"].sample(1000, replace=True, random_state=0)
    included = included.assign(record=names, subject=names, group=rng.choice(names[:200], 1000))
    included = included.assign(age=rng.uniform(1, 90, 1000), weight=rng.uniform(9, 99, 1000))
    rows = finished.results.query("record == 'b' and protocol == 'ppg-only' and mode == 'sd'")
    people = included[["record", "subject", "group"]]
    results = people.merge(rows.drop(columns=list(people)), how="cross")[list(rows)]
    results = results.assign(rho=rng.random(3000), refused=rng.random(3000) < 0.1)
    excluded = pd.DataFrame({"record": names, "stage": "reading", "reason": 500 * "long "})
    tables = {"results": results, "included": included, "exclusions": excluded}
    tables |= analyse(results, pd.DataFrame(), included, 0)

    sections = study_report(StudyTables(finished.study, tables)).sections
    blocks = [block for section in sections for block in section.blocks]
    assert max(len(b.frame) for b in blocks if isinstance(b, Table)) < 20
    assert max(b.figure.get_figheight() for b in blocks if isinstance(b, Figure)) < 5
    assert "Age and weight" in [section.title for section in sections]
    drawn = results.query("method == 'ridge' and not refused")["rho"].sort_values().tolist()
    assert [row["rho"] for _, row in example_records(results)] == [drawn[len(drawn) // 2], drawn[0]]
