"""Each method on a clean pulse, and on what it was made for."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import rppg
from ppg2ecg import InputError
from ppg2ecg.common.matching import match_events
from rppg.methods.base import band
from rppg.methods.distanceppg import distanceppg, goodness
from rppg.methods.fusionppg import fusionppg
from rppg.methods.superpixel import separate
from rppg.parts import Part
from rppg.regions.blocks import track_both_ways
from rppg.regions.clips import segment_volume

TIMES = np.arange(600) / 30


def wave(bpm):
    return np.sin(2 * np.pi * bpm / 60 * TIMES)


def by(rows, column, metric):
    return rows.set_index(column)[metric]


@pytest.mark.parametrize("rate", [50, 110, 180])
def test_every_method_finds_a_clean_pulse_the_right_way_up(studio, rate):
    subject = studio.subject(12, rate)
    rows = rppg.compare(studio.film(subject), subject)
    assert list(rows["method"]) == list(rppg.METHODS)
    assert by(rows, "method", "rate_error_bpm").max() < 2
    assert rows["reliable"].all()


@pytest.mark.parametrize("method", rppg.METHODS)
def test_every_pulse_rises_with_blood_volume(studio, method):
    subject = studio.subject(20)
    pulse = rppg.extract(studio.traces(subject, patches=4), method=method)
    true = band(np.interp(TIMES, subject.ppg.times, subject.ppg.values), 30)
    assert np.corrcoef(pulse.ppg.values, true)[0, 1] > 0.6


def test_every_region_finds_it_across_a_gap(studio):
    subject = studio.subject(13)
    video = studio.edited(studio.film(subject), lambda t, x: x * 0 if 5 <= t < 5.5 else x)
    regions = [region for region in rppg.REGIONS if region not in ("scene", "fingertip")]
    rows = rppg.compare(video, subject, regions=regions, methods=["green"])
    assert by(rows, "region", "waveform_correlation").min() > 0.85


@pytest.mark.parametrize("method", ["auto", "pos", "chrom", "sb", "lgi", "omit"])
def test_colour_methods_see_through_flicker_that_fools_green(studio, method):
    subject = studio.subject(20)
    traces = studio.traces(subject, extra=0.02 * wave(115)[:, None, None])
    assert rppg.extract(traces, method="green").rate_bpm == pytest.approx(115, abs=1)
    assert studio.measure(traces, subject, method=method)["rate_error_bpm"] < 1


@pytest.mark.parametrize("method", ["ica", "pca", "pbv"])
def test_learned_projections_shed_a_coloured_disturbance(studio, method):
    subject = studio.subject(20)
    jolts = 0.006 * band(np.random.default_rng(1).laplace(size=600) ** 3, 30) / 8
    colour = [1.0, -0.43, 0.0] if method != "pbv" else [0.0, 0.3, 0.0]
    traces = studio.traces(subject, extra=jolts[:, None, None] * colour)
    green, own = (studio.measure(traces, subject, method=m)["snr_db"] for m in ("green", method))
    assert own > green + 1


def test_sub_bands_shed_two_colours_of_light_where_pos_sheds_one(studio):
    subject = studio.subject(20)
    lights = np.outer(wave(110), [0.5, 0.6, 1.0]) + np.outer(wave(190), [1.0, 0.6, 0.7])
    traces = studio.traces(subject, extra=0.015 * lights[:, None])
    pos, sb = (studio.measure(traces, subject, method=m)["snr_db"] for m in ("pos", "sb"))
    assert sb > pos + 3


@pytest.mark.parametrize("scheme", ["joint", "parallel"])
def test_nlms_removes_motion_and_only_motion(studio, scheme):
    subject = studio.subject(20)
    sway = np.column_stack([wave(120), wave(170), 0 * TIMES, 0 * TIMES])
    moving = replace(
        studio.traces(subject, extra=0.01 * wave(120)[:, None, None]), motion=0.1 * sway
    )
    assert rppg.extract(moving, method="green", motion="none").rate_bpm == pytest.approx(120, abs=1)
    assert studio.measure(moving, subject, method="green", motion=scheme)["rate_error_bpm"] < 1
    resting = replace(moving, motion=0.002 * sway)
    on, off = (rppg.extract(resting, method="green", motion=m).ppg.values for m in (scheme, "none"))
    np.testing.assert_array_equal(on, off)


def test_weighing_regions_beats_the_face_mean_when_perfusion_is_uneven(studio):
    subject = studio.subject(12)
    video = studio.film(subject, size=(280, 360), uneven=True)
    pairs = [("landmarks", "green"), (None, "distanceppg"), (None, "fusionppg")]
    snr = by(rppg.compare(video, subject, pairs=pairs), "method", "waveform_snr_db")
    assert min(snr["distanceppg"], snr["fusionppg"]) > snr["green"] + 4


def test_fusionppg_keeps_a_premature_beat_on_grey_video_with_no_face(studio):
    subject = studio.subject(20, ectopic=0.08, seed=3)
    film = studio.film(subject, size=(200, 320), grey=True)
    pulse = rppg.extract(studio.edited(film, lambda _, x: x[155:, :]), method="fusionppg")
    true = subject.labels["ppg"]
    early = np.flatnonzero(np.diff(true) < 0.75 * np.median(np.diff(true))) + 1
    found, _ = match_events(true, pulse.beats.time_s, 0.05)
    assert len(early) and set(early) | set(early - 1) <= set(found)


def test_optical_flow_beats_a_fixed_box_under_motion(studio):
    subject = studio.subject(12)

    def snr(region):
        def shaken(time_s, image):
            move = np.array([[1, 0, 4 * np.sin(11 * time_s)], [0, 1, 3 * np.sin(15 * time_s)]])
            return cv2.warpAffine(image, move, (160, 160))

        video = studio.edited(studio.film(subject), shaken)
        options = {"region": region, "method": "green", "roi": (47, 30, 66, 86)}
        return studio.measure(video, subject, **options)["waveform_snr_db"]

    assert snr("flow") > snr("cheeks") + 6


def part_of(green, **options):
    return Part(green[..., None], 30.0, np.ones(green.shape[1]), np.isfinite(green), **options)


def test_distanceppg_rejects_large_and_untracked_blocks_and_ranks_the_rest():
    noise = np.random.default_rng(0).normal(size=(600, 4)) * [0.2, 0.8, 0.2, 0.2]
    part = part_of(100 + noise + np.outer(wave(70), [1, 1, 9, 1]))
    part.seen[::2, 3] = False
    weights = distanceppg(part).weights
    assert weights[2] == weights[3] == 0 and weights[0] > 5 * weights[1] > 0
    faint = part_of(100 + noise + np.outer(wave(70), [1, 0.2, 1, 1]))
    assert distanceppg(faint).weights[1] == 0
    many = np.random.default_rng(1).normal(size=(600, 30)) * np.r_[0.15, np.ones(29)]
    assert distanceppg(part_of(100 + many + 0.15 * wave(70)[:, None])).weights.all()
    assert goodness((2 * wave(70) + wave(130))[:, None], 30, 70 / 60) == pytest.approx(4, rel=0.02)


def test_the_backward_check_drops_points_that_were_covered():
    rng = np.random.default_rng(0)
    before, cover = (cv2.blur(rng.integers(0, 255, (80, 160), np.uint8), (3, 3)) for _ in "ab")
    after = np.hstack([np.roll(before, 2, axis=1)[:, :100], cover[:, 100:]])
    points = np.array([[x, y] for x in (30, 45, 125, 135) for y in range(20, 61, 5)], np.float32)
    there, good = track_both_ways(before, after, points)
    assert good[:18].all() and good[18:].mean() < 0.5
    assert there[:18] - points[:18] == pytest.approx(np.tile([2, 0], (18, 1)), abs=0.1)


def test_fusionppg_distrusts_lone_blocks_and_edges():
    pulsing = np.zeros((5, 12))
    pulsing[1:4, 1:4] = pulsing[2, 6] = pulsing[1:4, 8:11] = 1
    level = np.full((5, 12), 100.0)
    level[:, 10:] = 20
    noise = 0.002 * np.random.default_rng(0).normal(size=(600, 60))
    green = level.ravel() * (1 + noise + 0.01 * np.outer(wave(70), pulsing))
    weights = fusionppg(part_of(green, layout=np.arange(60).reshape(5, 12))).weights
    assert weights.reshape(5, 12)[2, 2] > 0.95


def test_the_super_pixel_model_leaves_each_drift_behind():
    drifts = 20 * np.sin(0.3 * TIMES[:300] + np.arange(5)[:, None] / 3)
    observed = drifts + wave(80)[:300]
    assert np.corrcoef(observed.mean(axis=0), wave(80)[:300])[0, 1] < 0.2
    assert np.corrcoef(separate(observed, 30.0)[15:-15], wave(80)[15:285])[0, 1] > 0.95


def test_segmentation_follows_a_moving_region_through_time():
    volume = np.random.default_rng(0).normal(60, 1, (6, 30, 40, 3))
    for i in range(6):
        volume[i, 8:22, 5 + 2 * i : 19 + 2 * i] += 60
    labels = segment_volume(volume.astype(np.uint8))
    assert np.mean((labels == labels[0, 15, 10]) == (volume[..., 0] > 90)) > 0.995


def test_colour_methods_refuse_grey_video_and_auto_takes_it(studio):
    subject = studio.subject()
    rows = rppg.compare(studio.film(subject, grey=True), subject, methods=["auto", "pos"])
    assert rows["rate_error_bpm"].tolist() == pytest.approx([0, 20], abs=1)
    assert rows["reason"][0] == "" and "monochrome" in rows["reason"][1]


@pytest.mark.parametrize("option", ["method", "region", "estimator", "detector", "motion"])
def test_a_wrong_name_is_refused_before_decoding(option):
    with pytest.raises(InputError, match=f"{option} is 'poss'"):
        rppg.extract(rppg.FrameSource([None]), **{option: "poss"})
