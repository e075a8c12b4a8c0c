"""A network's convolution over time, in single precision, at the speed of the processor.

Through BLAS, gathering each row's neighbours and adding the bias take as long as the products.
Here a tile of the output stays in the processor's registers until it is done. Each sum also has one
order, so that no cut of a signal changes a bit of it.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ppg2ecg.common.arrays import Singles
from ppg2ecg.common.jit import kernel

_ROWS, _LANES = 6, 16
"""A tile: twelve of the sixteen registers of AVX2."""
_MARGIN = 2048
"""The zeros at each end of a layer. They stand for the times outside, and take a tile's excess."""


class Layer(NamedTuple):
    """Rows of `width` channels, one for each time, end to end between two margins."""

    padded: Singles
    width: int

    @staticmethod
    def of(rows: Singles) -> "Layer":
        return Layer(np.pad(rows.astype(np.float32, copy=False).ravel(), _MARGIN), rows.shape[1])

    @property
    def rows(self) -> Singles:
        return self.padded[_MARGIN:-_MARGIN].reshape(-1, self.width)

    def halved(self) -> "Layer":
        """At half the rate, with two times in each row."""
        return Layer(self.padded, 2 * self.width)


class Weights(NamedTuple):
    """Shape (n_tiles, n_taps * n_inputs + 1, `_LANES`), for `width` outputs. The bias is last."""

    tiles: Singles
    width: int

    @staticmethod
    def of(matrix: Singles) -> "Weights":
        """From shape (n_taps * n_inputs + 1, n_outputs)."""
        whole = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % _LANES)))
        tiles = whole.reshape(len(matrix), -1, _LANES).swapaxes(0, 1)
        return Weights(np.ascontiguousarray(tiles, np.float32), matrix.shape[1])


def convolve(x: Layer, weights: Weights, dilation: int = 1, least: float = -np.inf) -> Layer:
    """The convolution with centred taps, and no value under `least`."""
    n, taps = len(x.rows), (weights.tiles.shape[1] - 1) // x.width
    lead = taps // 2 * dilation * x.width
    assert max(lead + _ROWS * x.width, _ROWS * weights.width + _LANES) <= _MARGIN
    out = np.empty(n * weights.width + 2 * _MARGIN, np.float32)
    sizes = x.width, taps, dilation * x.width, weights.width
    _tiles(x.padded[_MARGIN - lead :], weights.tiles, out[_MARGIN:], n, np.float32(least), *sizes)
    out[:_MARGIN] = out[-_MARGIN:] = 0
    return Layer(out, weights.width)


@kernel
def _tiles(
    x: Singles,
    tiles: Singles,
    out: Singles,
    n: int,
    least: np.float32,
    inputs: int,
    taps: int,
    step: int,
    outputs: int,
) -> None:
    for row in range(0, n, _ROWS):
        # Lanes past a row's end spill into the next rows, which are written afterwards.
        for k in range(len(tiles) - 1, -1, -1):
            to = out[row * outputs + k * _LANES :]
            _tile(x[row * inputs :], tiles[k], to, least, inputs, taps, step, outputs)


def _typed_tile(
    _: Any, x: Any, tile: Any, out: Any, least: Any, inputs: Any, taps: Any, step: Any, outputs: Any
) -> Any:
    """`out[r * outputs + lane]` is the greater of `least` and the bias plus the sum of
    `x[r * inputs + tap * step + i] * tile[tap * inputs + i, lane]`.

    numba has no type for a vector register, so this is written in LLVM's terms.
    """

    def emit(context: Any, b: Any, signature: Any, arguments: Any) -> None:
        x, tile, out = (
            context.make_array(kind)(context, b, array).data
            for kind, array in zip(signature.args[:3], arguments[:3], strict=True)
        )
        least, inputs, taps, step, outputs = arguments[3:]
        vector, whole = ir.VectorType(ir.FloatType(), _LANES), inputs.type

        def lanes(array: Any, at: Any) -> Any:
            return b.bitcast(b.gep(array, [at]), vector.as_pointer())

        def weights(row: Any) -> Any:
            return b.load(lanes(tile, b.mul(row, whole(_LANES))), align=4)

        def spread(value: Any) -> Any:
            first = b.insert_element(vector(None), value, ir.IntType(32)(0))
            return b.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))

        sums = [cgutils.alloca_once_value(b, weights(b.mul(taps, inputs))) for _ in range(_ROWS)]
        with cgutils.for_range(b, taps) as tap, cgutils.for_range(b, inputs) as i:
            weight = weights(b.add(b.mul(tap.index, inputs), i.index))
            at = b.add(b.mul(tap.index, step), i.index)
            for r, total in enumerate(sums):
                value = b.load(b.gep(x, [b.add(at, b.mul(inputs, whole(r)))]))
                product = b.fmul(spread(value), weight, flags=["contract"])
                b.store(b.fadd(b.load(total), product, flags=["contract"]), total)
        for r, total in enumerate(sums):
            value, floor = b.load(total), spread(least)
            greater = b.select(b.fcmp_ordered("<", value, floor), floor, value)
            b.store(greater, lanes(out, b.mul(outputs, whole(r))), align=4)

    return types.void(x, tile, out, least, inputs, taps, step, outputs), emit


_tile: Any = intrinsic(_typed_tile)
