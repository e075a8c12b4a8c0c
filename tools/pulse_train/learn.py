"""Learn the pulse train's networks: python tools/pulse_train/learn.py [--without-fold K]

It needs the `learn` extra, and the records of `records.csv` under $PPG2ECG_DATA:

- alarms: Clifford et al., "The PhysioNet/Computing in Cardiology Challenge 2015" (ODC-By)
- bidmc: Pimentel et al., "BIDMC PPG and Respiration Dataset" (ODC-By)
- perform-af: Charlton et al., "MIMIC PERform AF Dataset", labelled by Bashar et al. (ODbL)
- exercise: course groups of the Nordling Lab (CC BY 4.0)
- wrist/galaxy: Park et al., "GalaxyPPG" (CC BY 4.0)
- wrist/exercise: Jarchi and Casson, "Wrist PPG During Exercise" (ODC-By)
- wrist/e4: Iqbal et al., "Stress-Predict Dataset" (MIT)

Each person is in one of two folds. The benchmarks score a fold with weights learned without it.
"""

import argparse
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from lessons import Lesson, healthy_wrists, lesson, listed
from networks import Networks
from simulated import demonstrated, made_up
from spoiling import RHYTHM, Example, Spoiler
from torch import Tensor
from torch.nn import functional

from ppg2ecg.signal.ppg.network import WEIGHTS

SHARES = {
    "alarms": 0.26,
    "bidmc": 0.08,
    "perform-af": 0.11,
    "exercise": 0.06,
    "wrist/galaxy": 0.10,
    "wrist/exercise": 0.02,
    "simulated": 0.31,
    "tone": 0.06,
}
"""How often each kind of lesson is drawn."""
N_LESSONS, N_HEALTHY = 29, 3
"""The examples of a step."""
N_MADE_UP, N_DEMONSTRATED = 9000, 1200
LOSS_WEIGHTS = {"premature": 1.0, "pause": 0.7, "run": 0.8, "odd": 0.4, "irregular": 0.2}
"""Beside that of the beats, which is 1. The other probabilities have 0.1."""


class Orthogonal(torch.optim.Optimizer):
    """Momentum whose matrix is made orthogonal, after Jordan et al., "Muon".

    torch's own works in bfloat16, which most processors lack.
    """

    def __init__(self, matrices: Iterable[Tensor], lr: float) -> None:
        super().__init__(matrices, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                x = weight.grad + 0.93 * momentum.mul_(0.93).add_(weight.grad)
                x /= x.norm() + 1e-12
                for _ in range(5):
                    gram = x @ x.T
                    x = 3.4445 * x + (-4.775 * gram + 2.0315 * gram @ gram) @ x
                weight.mul_(1 - 0.03 * group["lr"]).add_(x, alpha=-group["lr"])


def batches(data: Path, without_fold: int | None, seed: int) -> Iterator[list[Example]]:
    rng, names = np.random.default_rng(seed), listed(without_fold)
    wrists = list(healthy_wrists(data, [name for name in names if name.startswith("wrist")]))
    found = (lesson(data, name) for name in names if "/e4/" not in name)
    recorded = [x for x in found if x is not None]
    lessons: list[Lesson] = recorded + [made_up(rng, recorded) for _ in range(N_MADE_UP)]
    lessons += [demonstrated(rng) for _ in range(N_DEMONSTRATED)]
    kinds = np.array([x.kind for x in lessons])
    weights = np.sqrt([len(x.wave) for x in lessons])
    weights *= [2.5 if x.alarm in ("a", "v", "f") else 1 for x in lessons]  # They are rare.
    for kind, share in SHARES.items():
        print(f"{kind}: {np.count_nonzero(kinds == kind)} lessons", flush=True)
        weights[kinds == kind] *= share / weights[kinds == kind].sum()
    spoiler = Spoiler(rng, wrists)
    while True:
        chosen = rng.choice(len(lessons), N_LESSONS, p=weights / weights.sum())
        batch = [spoiler.of_lesson(lessons[k]) for k in chosen]
        yield batch + [spoiler.of_healthy_wrist() for _ in range(N_HEALTHY)]


def losses(networks: Networks, batch: list[Example]) -> Tensor:
    """Of the beats, of each of `RHYTHM`, and of the polarity."""
    x, beat, rhythm, upright = (torch.tensor(np.array(x)) for x in zip(*batch, strict=True))
    odds, kinds = networks.pulse(x)

    def surprise(odds: Tensor, label: Tensor) -> Tensor:
        target = label.float().nan_to_num()
        each = functional.binary_cross_entropy_with_logits(odds, target, reduction="none")
        return (each * label.isfinite()).mean(dim=(0, 1))

    snr = rhythm[..., -1].float()
    error = functional.smooth_l1_loss(kinds[..., -1], snr.nan_to_num(), reduction="none", beta=0.3)
    votes = networks.votes(x[upright][:16, :, :2].contiguous())
    polarity = functional.softplus(-votes.reshape(-1, 8).sum(dim=1)).mean()
    rest = torch.stack([(error * snr.isfinite()).mean(), polarity])
    return torch.cat(
        [surprise(odds, beat)[None], surprise(kinds[..., :-1], rhythm[..., :-1]), rest]
    )


def learn(networks: Networks, examples: Iterator[list[Example]], steps: int, pace: float) -> None:
    matrices = [layer.weight for layer in networks.values() if layer.norm is not None]
    rest = [x for x in networks.parameters() if not any(x is matrix for matrix in matrices)]
    optimisers = [
        Orthogonal(matrices, 0.02 * pace),
        torch.optim.AdamW(rest, 4e-3 * pace, weight_decay=0.01),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(x, lambda k: min((k + 1) / 100, 1, 1.4 * (1 - k / steps)))
        for x in optimisers
    ]
    weights = torch.tensor([1.0, *(LOSS_WEIGHTS.get(name, 0.1) for name in RHYTHM), 0.1])
    recent = []
    for step in range(1, steps + 1):
        each = losses(networks, next(examples))
        networks.zero_grad()
        (each @ weights).backward()
        torch.nn.utils.clip_grad_norm_(networks.parameters(), 1.0, error_if_nonfinite=True)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        recent.append(each.detach().numpy())
        if step % 250 == 0:
            print(step, np.mean(recent, axis=0).round(4), flush=True)
            recent.clear()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--without-fold", type=int, choices=(0, 1))
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--pace", type=float, default=1.0, help="scales the learning rates")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    parser.add_argument(
        "--state", type=Path, help="go on from this file if it exists, and write it"
    )
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    torch.manual_seed(given.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    learned = Networks()
    if given.state and given.state.exists():
        learned.load_state_dict(torch.load(given.state))
    taught = batches(Path(os.environ["PPG2ECG_DATA"]), given.without_fold, given.seed)
    learn(learned, taught, given.steps, given.pace)
    if given.state:
        torch.save(learned.state_dict(), given.state)
    np.savez(given.out, **{name: layer.plain() for name, layer in learned.items()})
