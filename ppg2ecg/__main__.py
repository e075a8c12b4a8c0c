"""`python -m ppg2ecg`."""

import sys

from ppg2ecg.cli import main

if __name__ == "__main__":
    sys.exit(main())
