from collections import Counter

from hypothesis import given, strategies as st

from cohorts import Study
from cohorts.datasets.entries import Entry
from cohorts.protocols.pools import Pool, pools_of, sums


def entries(subjects, **columns):
    return [
        Entry(name=str(i), subject=str(s), path="", **{k: v[i] for k, v in columns.items()})
        for i, s in enumerate(subjects)
    ]


@given(
    st.lists(st.integers(0, 12), min_size=2).filter(lambda s: len(set(s)) > 1), st.integers(2, 20)
)
def test_no_subject_is_on_both_sides_and_each_record_is_scored_once(subjects, folds):
    pools = pools_of(entries(subjects), "loso", Study(cohort="manifest", folds=folds))
    assert len(pools) == min(folds, len(set(subjects)))
    assert sorted(p for pool in pools for p in pool.scored) == list(range(len(subjects)))
    for pool, total in sums(pools, lambda _: True, lambda place: Counter([place])):
        held = {subjects[place] for place in pool.scored}
        assert total == Counter(p for p, subject in enumerate(subjects) if subject not in held)


def test_leaving_one_out_loads_each_record_log_n_times():
    loaded = []
    pools = pools_of(entries(range(64)), "loso", Study(cohort="manifest", folds=64))
    assert len(list(sums(pools, lambda _: True, lambda place: loaded.append(place) or 1))) == 64
    assert len(loaded) == 64 * 6


def test_a_resumed_sum_adds_in_the_same_order():
    pools = pools_of(entries(range(7)), "loso", Study(cohort="manifest"))
    whole = dict(sums(pools, lambda _: True, str))
    assert dict(sums(pools, lambda pool: pool == pools[4], str)) == {pools[4]: whole[pools[4]]}


def test_days_learn_only_from_the_same_subject_s_past():
    dates = ["2024-01-03", "2024-01-01T23:00", "2024-01-02T01:00", None, "2023-01-01"]
    pools = pools_of(entries("aaaab", date=dates), "days", Study(cohort="manifest"))
    assert pools == [Pool(fitted=(1, 2), scored=(0,))]


def test_categories_are_pooled_apart():
    study = Study(cohort="manifest", pool_by="category")
    pools = pools_of(entries("abc", category="xyx"), "si", study)
    assert pools == [Pool((0, 2), (0, 2)), Pool((1,), (1,))]
