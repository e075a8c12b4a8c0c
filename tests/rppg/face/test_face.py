import cv2
import numpy as np
import pytest

import rppg
from ppg2ecg import InputError
from rppg.face.geometry import CENTRE, LANDMARKS, align, place, pose_of_box
from rppg.face.skin import SkinModel
from rppg.face.tracker import FaceTracker
from rppg.regions.base import Continuous


@pytest.fixture(scope="module")
def portrait(studio):
    return next(iter(studio.film(studio.subject(1), size=(240, 240)).frames)).image


def moved(image, x, degrees=0.0):
    move = cv2.getRotationMatrix2D((120, 110), degrees, 1) + np.array([[0, 0, x], [0, 0, 0]])
    return cv2.warpAffine(image, move, (400, 240), borderValue=(90, 90, 90)), move


def test_the_tracker_follows_shift_and_roll(portrait):
    tracker, start = FaceTracker(), None
    for i in range(40):
        image, move = moved(portrait, 4.0 * i, 0.4 * i)
        view = tracker.see(rppg.Frame(i / 30, image))
        start = place(view.pose, LANDMARKS) if start is None else start
        assert view.fresh == (i == 0)
    assert np.abs(place(view.pose, LANDMARKS) - place(move, start)).max() < 3


def test_a_face_that_jumps_is_found_again_at_once(portrait):
    tracker = FaceTracker()
    views = [tracker.see(rppg.Frame(i / 30, moved(portrait, 150 * (i >= 3))[0])) for i in range(6)]
    across = [place(view.pose, CENTRE)[0] for view in views]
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
    pulse = rppg.extract(rppg.FrameSource(two_people(studio)), face=face)
    assert rppg.score(pulse, studio.subject(12, rate)).metrics["rate_error_bpm"] < 1


def test_a_bystander_is_not_taken_for_the_face_that_left(studio):
    traces = rppg.trace(rppg.FrameSource(two_people(studio, (1, 3))), end_s=4)
    seen = np.isfinite(traces.rgb[:, 0, 0])
    assert not seen[31:90].any() and seen[:30].all() and seen[100:].all()


def test_no_face_is_refused_with_a_remedy(studio):
    def film():
        return studio.film(studio.subject(1))

    with pytest.raises(InputError, match=r"No face.*`roi`"):
        rppg.extract(studio.edited(film(), lambda _, image: image[130:]))
    with pytest.raises(InputError, match="no frame shows more than 1"):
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
