"""What the packages share that knows nothing of hearts: arrays, files, compiling and progress bars.

It is for ppg2ecg, rppg and cohorts, which are released together. No name here is public.
"""
