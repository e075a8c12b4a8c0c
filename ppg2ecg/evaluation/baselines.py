"""What a model must beat to show that it reads anything from the pulse's shape."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppg2ecg.models.features import Pulses, with_shapes_shuffled
from ppg2ecg.models.inference.plan import Plan, monitor_delay_s, plan_beats
from ppg2ecg.models.model import Model


def template(model: Model, pulses: Pulses) -> Plan:
    """The mean calibration beat, at a fixed delay before each pulse.

    It gets the model's corrections for a monitor that drops or repeats samples, since those are
    read from the monitor and not from the heart. In a session that the model knows, it gets
    that session's own delay, as the model does.
    """
    spans, session = model.fitted_on, model.session
    own = [s for s in spans if session.span_s is not None and s.level_s == session.level_s]
    delay_s = np.median([span.delay_s for span in own or spans]) + monitor_delay_s(model, pulses)
    return replace(
        plan_beats(model, pulses),
        r_s=pulses.upstroke_s - delay_s,
        shape=np.tile(model.predictor.mean_shape, (len(pulses), 1)),
        premature=np.zeros(len(pulses), np.bool_),
    )


def shuffled(model: Model, pulses: Pulses) -> Plan:
    """The same model, fed pulse shapes that are shuffled between beats."""
    misled = plan_beats(model, replace(pulses, features=with_shapes_shuffled(pulses.features)))
    return replace(plan_beats(model, pulses), r_s=misled.r_s, shape=misled.shape)


BASELINES: dict[str, Callable[[Model, Pulses], Plan]] = {"template": template, "shuffled": shuffled}
