"""Maps an anomaly measure of any scale to a score in [0, 1]."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portent.errors import PortentError

MIN_ROWS = 50
MEDIAN_SCORE = 0.1


@dataclass(frozen=True)
class Calibration:
    """A logistic curve, which keeps even far-out values in order."""

    midpoint: float
    slope: float

    @property
    def formula(self) -> str:
        sign = "-" if self.midpoint >= 0 else "+"
        return f"sigmoid({self.slope!r} * (value {sign} {abs(self.midpoint)!r}))"

    def scores(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray((1 + np.tanh(self.slope * (values - self.midpoint) / 2)) / 2, dtype=np.float64)


def calibrate(values: NDArray[np.float64], rare: float, margin: float) -> Calibration:
    """The median scores 0.1. A value that is `margin` times as far above it as the top `rare` share scores 0.5."""
    if len(values) < MIN_ROWS:
        raise PortentError(f"Calibrating a score takes {MIN_ROWS} rows without nulls, and there are {len(values)}.")
    median, high = (float(value) for value in np.quantile(values, [0.5, 1 - rare]))
    reach = margin * (high - median)
    if not reach > 1e-5 * max(abs(median), 1e-2):
        raise PortentError(
            "The estimator finds all these rows equally normal, so they cannot calibrate its score. "
            "Pass rows that it was not fitted on."
        )
    slope = math.log((1 - MEDIAN_SCORE) / MEDIAN_SCORE) / reach
    return Calibration(float(f"{median + reach:.9g}"), float(f"{slope:.6g}"))
