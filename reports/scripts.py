"""What a `Timeline` adds to an HTML file: its data, and the scripts that draw it."""

import base64
import hashlib
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reports.timeline import Timeline

_HOLE = -32768


def _packed(values: ArrayLike) -> dict[str, Any]:
    """Values as 16-bit steps about their middle, in base 64."""
    x = np.asarray(values, dtype=np.float64)
    known = np.isfinite(x)
    low, high = (x[known].min(), x[known].max()) if known.any() else (0.0, 0.0)
    middle, step = (low + high) / 2, (high - low) / 65000 or 1.0
    steps = np.where(known, np.round((x - middle) / step), _HOLE).astype("<i2")
    return {"middle": middle, "step": step, "data": base64.b64encode(steps.tobytes()).decode()}


def data_of(block: Timeline) -> dict[str, Any]:
    """The block as plain values for `timeline.js`."""
    trend, lanes = block.trend, [name for name, _ in block.lanes]
    return {
        "label": trend.label,
        "start": trend.start_s,
        "step": trend.step_s,
        **{name: _packed(getattr(trend, name)) for name in ("mean", "low", "high")},
        "lanes": block.lanes,
        "spans": [
            [*(round(float(t), 2) for t in span[:3]), lanes.index(span.lane), span.text]
            for span in sorted(block.spans)
        ],
        "panels": [
            {
                "label": panel.label,
                "colour": panel.colour,
                "marks": [round(float(t), 2) for t in panel.marks_s],
                "marked": panel.marks_label,
                "stretches": [
                    {"start": part.start_s, "fs": part.fs, **_packed(part.values)}
                    for part in panel.stretches
                ],
            }
            for panel in block.panels
        ],
        "window": block.window_s,
        "whole": block.whole,
        "zero": block.zero_s,
    }


@cache
def scripts() -> dict[str, str]:
    """Each script by its digest, which lets the page's policy allow these and no other."""
    library = resources.files("plotly") / "package_data" / "plotly.min.js"
    texts = [f.read_text("utf-8") for f in (library, resources.files("reports") / "timeline.js")]
    return {base64.b64encode(hashlib.sha256(t.encode()).digest()).decode(): t for t in texts}
