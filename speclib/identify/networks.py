"""Small neural networks that judge a candidate by its single peaks as well as by its features."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from speclib.support.arrays import Flags, Floats, Floats32


class Scaling(NamedTuple):
    # Features are held to the range that fitting saw, so that nothing is extrapolated.
    low: Floats
    high: Floats
    mean: Floats
    spread: Floats

    def apply(self, features: Any) -> Floats32:
        low, high, mean, spread = (each.astype(np.float32) for each in self)
        return np.asarray((np.clip(features.astype(np.float32), low, high) - mean) / spread)


class Inputs(NamedTuple):
    """Scaled features. The leading axes, which count candidates, need only broadcast."""

    # By peak and feature. `is_peak` has one feature, which is false in the rows that are left over.
    peaks: Floats32
    is_peak: Flags
    # By feature.
    compound: Floats32
    case: Floats32


class Network(NamedTuple):
    """Two layers read each peak. A third reads their sums and maxima beside the other features."""

    first: Floats
    first_bias: Floats
    second: Floats
    second_bias: Floats
    from_sums: Floats
    from_maxima: Floats
    from_compound: Floats
    from_case: Floats
    third_bias: Floats
    last: Floats
    direct: Floats
    last_bias: Floats

    def apply(self, inputs: Inputs, arrays: ModuleType = np) -> Any:
        """Fitting passes as `arrays` a numpy that can take gradients."""
        first = inputs.peaks @ self.first + self.first_bias
        second = (first * (first > 0)) @ self.second + self.second_bias
        second = second * ((second > 0) & inputs.is_peak)
        third = (
            arrays.log(arrays.sum(second, axis=-2) / 10 + 0.2) @ self.from_sums
            + arrays.max(second, axis=-2) @ self.from_maxima
            + inputs.compound @ self.from_compound
            + inputs.case @ self.from_case
            + self.third_bias
        )
        third = third * (1 + arrays.tanh(third / 2)) / 2
        return third @ self.last + inputs.compound @ self.direct + self.last_bias


class Networks(NamedTuple):
    """Fitted alike from different seeds. Their mean is much steadier than any one."""

    peaks: Scaling
    compound: Scaling
    members: Sequence[Network]
    # Their part in the result, beside the trees.
    weight: float

    def inputs(self, peaks: Any, features: Floats, case: Any) -> Inputs:
        flags = np.stack([case > 0, case < 0], axis=-1).astype(np.float32)
        return Inputs(
            self.peaks.apply(peaks), peaks[..., :1] > 0, self.compound.apply(features), flags
        )

    def apply(self, peaks: Any, features: Floats) -> Floats:
        """Return a column for each case."""
        # A small product for each candidate stays on this thread, and is the same in any batch.
        inputs = self.inputs(peaks[:, None], features[:, None], np.arange(2)[None])
        return np.asarray(np.mean([each.apply(inputs) for each in self.members], axis=0))
