from .tracker import ESTIMATORS as ESTIMATORS, RateTrack as RateTrack, track_rate as track_rate
