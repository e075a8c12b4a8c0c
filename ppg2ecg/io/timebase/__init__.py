"""From a column of time stamps to an even grid: the exact rate, and each row's place on it."""

from ppg2ecg.io.timebase.grid import Grid as Grid
from ppg2ecg.io.timebase.settings import SteadyTimes as SteadyTimes
from ppg2ecg.io.timebase.stamps import column_grids as column_grids, even_grid as even_grid
