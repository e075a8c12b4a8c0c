"""The networks of `ppg2ecg.signal.ppg.network` in torch, with the same names for their layers."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ppg2ecg.common.arrays import Singles
from ppg2ecg.signal.ppg.measures import N_MEASURES
from ppg2ecg.signal.ppg.network import DILATIONS, VOTE_S, Chances

N_RHYTHM = len(Chances._fields) - 1


class Layer(nn.Module):
    """A convolution over (batch, time, channel), normalised and rectified unless it is linear."""

    def __init__(
        self, inputs: int, outputs: int, taps: int, dilation: int = 1, linear: bool = False
    ) -> None:
        super().__init__()
        self.taps, self.dilation = taps, dilation
        spread = (0.3 if linear else 1.0) / (taps * inputs) ** 0.5
        self.weight = nn.Parameter(spread * torch.randn(outputs, taps * inputs))
        self.bias = nn.Parameter(torch.zeros(outputs)) if linear else None
        self.norm = None if linear else nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        kernel = self.weight.view(len(self.weight), 1, self.taps, -1).permute(0, 3, 1, 2)
        padding = (0, self.dilation * (self.taps // 2))
        x = x[:, None].permute(0, 3, 1, 2)
        x = functional.conv2d(x, kernel, self.bias, padding=padding, dilation=(1, self.dilation))
        x = x if self.norm is None else functional.relu(self.norm(x), inplace=True)
        return x.permute(0, 2, 3, 1).squeeze(1)

    def plain(self) -> Singles:
        """The weights as NumPy takes them, with the normalisation folded in."""
        weight, bias = self.weight, self.bias
        if self.norm is not None:
            gain = self.norm.weight / torch.sqrt(self.norm.running_var + self.norm.eps)
            weight, bias = weight * gain[:, None], self.norm.bias - gain * self.norm.running_mean
        return np.vstack([weight.detach().numpy().T, bias.detach().numpy()])


def halved(x: Tensor) -> Tensor:
    return x.reshape(len(x), x.shape[1] // 2, -1)


class Networks(nn.ModuleDict):
    def __init__(self) -> None:
        a, b, c, d = 16, 24, 32, 48
        super().__init__(
            {
                "down32": Layer(N_MEASURES, a, 5),
                "down16": Layer(2 * a, b, 3),
                "again16": Layer(b, b, 3),
                "down8": Layer(2 * b, c, 3),
                "again8": Layer(c, c, 5),
                "down4": Layer(2 * c, d, 3),
                **{f"middle{k}": Layer(d, d, 3, x) for k, x in enumerate(DILATIONS)},
                "context": Layer(d, 2 * N_RHYTHM, 1, linear=True),
                "join8": Layer(d, 2 * c, 1, linear=True),
                "up8": Layer(c, c, 5),
                "rhythm": Layer(c, N_RHYTHM, 3, linear=True),
                "join16": Layer(c, 2 * b, 1, linear=True),
                "up16": Layer(b, b, 3),
                "join32": Layer(b, 2 * a, 1, linear=True),
                "beat": Layer(a, 1, 3, linear=True),
                "side16": Layer(4, 8, 5),
                "side8": Layer(16, 16, 3),
                "side4": Layer(32, 16, 3),
                "side": Layer(16, 16, 5),
                "vote": Layer(16, 1, 1, linear=True),
            }
        )

    def joined(self, name: str, coarse: Tensor, fine: Tensor) -> Tensor:
        return functional.relu(self[name](coarse).reshape(fine.shape) + fine)

    def pulse(self, x: Tensor) -> tuple[Tensor, Tensor]:
        at_32 = self["down32"](x)
        at_16 = self["again16"](self["down16"](halved(at_32)))
        at_8 = self["again8"](self["down8"](halved(at_16)))
        x = self["down4"](halved(at_8))
        for k in range(len(DILATIONS)):
            x = x + self[f"middle{k}"](x)
        rhythm = self["context"](x).reshape(len(x), -1, N_RHYTHM)
        x = self["up8"](self.joined("join8", x, at_8))
        rhythm = rhythm + self["rhythm"](x)
        x = self["up16"](self.joined("join16", x, at_16))
        return self["beat"](self.joined("join32", x, at_32))[..., 0], rhythm

    def votes(self, x: Tensor) -> Tensor:
        x = torch.cat([x, -x])
        for name in ("side16", "side8", "side4"):
            x = self[name](halved(x))
        upright, turned = self["vote"](self["side"](x)).chunk(2)
        return (upright - turned).reshape(len(upright), -1, 4 * VOTE_S).mean(dim=2)
