from itertools import islice

import cv2
import numpy as np
import pytest

import rppg
from ppg2ecg import InputError, SignalWarning
from rppg.face.crowd import Crowd
from rppg.face.geometry import CENTRE, LANDMARKS, align, place, pose_of_box
from rppg.face.skin import SkinModel
from rppg.frames.file import open_file
from rppg.pages.report import video_report
from rppg.regions.base import Continuous


@pytest.fixture(scope="module")
def portrait(studio):
    return next(iter(studio.film(studio.subject(1), size=(240, 240)).frames)).image


def moved(image, x, degrees=0.0):
    move = cv2.getRotationMatrix2D((120, 110), degrees, 1) + np.array([[0, 0, x], [0, 0, 0]])
    return cv2.warpAffine(image, move, (400, 240), borderValue=(90, 90, 90)), move


def test_the_tracker_follows_shift_and_roll(portrait):
    crowd, start = Crowd(), None
    for i in range(40):
        image, move = moved(portrait, 4.0 * i, 0.4 * i)
        (view,) = crowd.see(rppg.Frame(i / 30, image)).values()
        start = place(view.pose, LANDMARKS) if start is None else start
        assert view.fresh == (i == 0)
    assert np.abs(place(view.pose, LANDMARKS) - place(move, start)).max() < 3


def test_a_face_that_jumps_is_found_again_at_once(portrait):
    crowd = Crowd()
    seen = [crowd.see(rppg.Frame(i / 30, moved(portrait, 150 * (i >= 3))[0])) for i in range(6)]
    across = [place(view.pose, CENTRE)[0] for (view,) in (views.values() for views in seen)]
    assert across[-1] - across[0] == pytest.approx(150, abs=4)


def test_a_face_that_leaves_is_a_gap_and_no_interval_spans_it(studio):
    subject = studio.subject(24)
    video = studio.edited(studio.film(subject), lambda t, x: x // 50 + 80 if 11 <= t < 13 else x)
    pulse = rppg.extract(video)
    ((start, end),) = pulse.ppg.gaps
    assert 11 <= start < 11.6 and 13 <= end < 13.4
    assert np.nanmax(pulse.beats.intervals_s) < 1
    assert rppg.score(pulse, subject).metrics["rate_error_bpm"] < 2


def two_people(studio, large_hidden=(99, 99)):
    large = studio.film(studio.subject(12, 60), size=(160, 200))
    small = studio.film(studio.subject(12, 100), size=(120, 150))
    for one, other in zip(large.frames, small.frames, strict=True):
        first = one.image * 0 + 80 if large_hidden[0] <= one.time_s < large_hidden[1] else one.image
        yield rppg.Frame(
            one.time_s, np.hstack([np.pad(other.image, ((0, 50), (0, 0), (0, 0))), first])
        )


@pytest.mark.parametrize(("face", "rate"), [(1, 60), (2, 100)])
def test_of_two_faces_the_one_asked_for_is_followed(studio, face, rate):
    with pytest.warns(SignalWarning, match=f"second face.*`face` {3 - face}"):
        pulse = rppg.extract(rppg.FrameSource(two_people(studio)), face=face)
    assert rppg.score(pulse, studio.subject(12, rate)).metrics["rate_error_bpm"] < 1


def test_a_bystander_is_not_taken_for_the_face_that_left(studio):
    traces = rppg.trace(rppg.FrameSource(two_people(studio, (1, 3))), end_s=4)
    seen = np.isfinite(traces.rgb[:, 0, 0])
    assert not seen[31:90].any() and seen[:30].all() and seen[100:].all()


@pytest.mark.parametrize(("face", "rate", "side"), [(1, 60, "right"), (2, 100, "left")])
def test_the_largest_face_is_the_first_even_if_it_comes_later(studio, face, rate, side):
    with pytest.warns(SignalWarning, match=f"second face.*Only the face on the {side}"):
        pulse = rppg.extract(rppg.FrameSource(two_people(studio, (0, 1))), face=face)
    assert pulse.rate_bpm == pytest.approx(rate, rel=0.06)
    verdict = video_report(rppg.Analysis(pulse)).sections[0].blocks[-1]
    assert f"Measured: on the {side}" in str(verdict) and "Not measured" in str(verdict)


@pytest.mark.parametrize("size", [80, 130, 400])
def test_a_face_that_comes_into_a_still_scene_is_found(studio, size):
    first = next(iter(studio.film(studio.subject(1), size=(400, 400)).frames)).image
    alone = np.pad(first, ((0, 80), (0, 400), (0, 0)), constant_values=90)
    both = alone.copy()
    both[-size:, -size:] = cv2.resize(first, (size, size), interpolation=cv2.INTER_AREA)
    frames = (rppg.Frame(i / 10, alone if i < 10 else both) for i in range(60))
    faces = rppg.trace(rppg.FrameSource(frames)).faces
    assert [face.spans_s[0, 0] for face in faces] == [0, 2]


def test_a_person_who_comes_back_smaller_is_found_again(studio):
    def farther(time_s, image):
        small = cv2.resize(image, None, fx=0.45, fy=0.45, interpolation=cv2.INTER_AREA)
        return image if time_s < 2 else np.pad(small, ((88, 88), (88, 88), (0, 0))) * (time_s > 3)

    traces = rppg.trace(studio.edited(studio.film(studio.subject(6), size=(320, 320)), farther))
    assert len(traces.faces) == 1 and np.isfinite(traces.crop(4.5).rgb).all()


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_sideways_video_is_turned(studio, turns):
    def film():
        return studio.film(studio.subject(1), size=(200, 160))

    turned = rppg.trace(studio.edited(film(), lambda _, image: np.rot90(image, turns)))
    assert turned.turned_degrees == 360 - 90 * turns
    np.testing.assert_array_equal(turned.rgb, rppg.trace(film()).rgb)


@pytest.mark.parametrize("empty_frames", [0, 30])
def test_people_who_take_turns_are_not_averaged(data, empty_frames):
    def frames(name, count):
        return [f.image for f in islice(open_file(data / f"ubfc/{name}/vid.mp4").frames, count)]

    first, second = frames("subject16", 450), frames("subject12", 150)
    images = [*first, *[first[0] * 0] * empty_frames, *second]
    with pytest.warns(SignalWarning) as caught:
        pulse = rppg.extract(rppg.FrameSource(rppg.Frame(i / 30, x) for i, x in enumerate(images)))
    assert "change of person" in str(caught[0].message)
    assert pulse.rate_bpm == pytest.approx(94, rel=0.06) and pulse.ppg.gaps[0, 0] < 15.1


def test_no_face_is_refused_with_a_remedy(studio):
    def film():
        return studio.film(studio.subject(1))

    with pytest.raises(InputError, match=r"No face.*`roi`"):
        rppg.extract(studio.edited(film(), lambda _, image: image[130:]))
    with pytest.raises(InputError, match="shows no more than 1"):
        rppg.extract(film(), face=2)
    with pytest.raises(InputError, match="counts from 1"):
        rppg.extract(film(), face=0)
    with pytest.raises(InputError, match="160 x 160"):
        rppg.extract(film(), roi=(100, 100, 80, 20))


def test_a_box_by_hand_needs_no_face(studio):
    subject = studio.subject()
    cheek = studio.edited(studio.film(subject), lambda _, image: image[78:98, 60:100])
    assert studio.measure(cheek, subject, roi=(0, 0, 40, 20))["rate_error_bpm"] < 1


@pytest.mark.parametrize("step", [1, 2, 5])
def test_aligning_keeps_the_place_at_any_size(step):
    dither = np.random.default_rng(0).uniform(size=(800, 800, 3))
    ramp = (np.dstack([*np.mgrid[:800, :800] / 4, np.zeros((800, 800))]) + dither).astype(np.uint8)
    face = align(ramp, pose_of_box((101, 53, 96 * step, 128 * step)), step)
    middle = np.array([53 + 64 * step - 0.5, 101 + 48 * step - 0.5]) / 4
    assert face.mean(axis=(0, 1))[:2] == pytest.approx(middle, abs=0.3)  # Rounding, or 1.2 pixels.


@pytest.mark.parametrize("skin", [(120, 150, 200), (35, 50, 80)])
def test_the_skin_model_sheds_what_is_not_skin(skin):
    rng = np.random.default_rng(0)
    pixels = np.vstack([rng.normal(skin, 4, (900, 3)), rng.uniform(0, 255, (100, 3))]).astype("u1")
    found = SkinModel.learn(pixels).is_skin(pixels)
    assert found[:900].mean() > 0.85 and found[900:].mean() < 0.05


def test_colours_do_not_jump_when_a_region_is_laid_anew():
    class Restless(Continuous):
        level = 1.0

        def is_due(self, view):
            return True

        def lay(self, view):
            self.level *= 2

        def colours(self, view):
            return np.full((1, 3), self.level * (1 + view.frame.time_s))

    region = Restless()
    for time_s in range(4):
        view = rppg.face.tracker.View(rppg.Frame(time_s, None), None, 1)
        region.see(view.frame, view)
    assert region.rows.array()[:, 0, 0].tolist() == [2, 4, 6, 8]
