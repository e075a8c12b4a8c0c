"""Report pages on contact signals."""

from ppg2ecg._util.shadowing import require_own

require_own("reports")
