"""Report pages on contact signals."""

from ppg2ecg.common.shadowing import require_own

require_own("reports")
