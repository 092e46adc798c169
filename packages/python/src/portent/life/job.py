"""Reads what `portent train` has prepared, and gives each row its remaining life."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from portent.errors import PortentError

FORMAT = 1
MAX_CELLS = 5_000_000
MAX_ROWS = 100_000
MAX_WEIGHT = 10
"""Where nearly all rows are censored, the few others must not decide everything."""
MAX_INPUT = 3.4e38
"""Portent gives a model null in place of anything larger."""

Floats = NDArray[np.float64]
Places = NDArray[np.intp]


@dataclass(frozen=True)
class Job:
    horizon: str
    cap: float
    """The horizon as a number, in the unit of all amounts here."""
    names: list[str]
    """The features. The first is the age."""
    sensors: list[str]
    """For each feature, the sensor that it is made from."""
    rows: Floats
    life: Places
    entity: Places
    left: Floats
    """The time from each row until its life's failure or censoring."""
    failed: NDArray[np.bool_]
    weight: Floats

    @property
    def target(self) -> Floats:
        return np.minimum(self.left, self.cap)


def read_job(folder: Path) -> Job:
    """Has only the rows whose capped remaining life is known. The others count through the weights."""
    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    if job["format"] != FORMAT:
        raise PortentError(f"Expected a job of format {FORMAT}, not {job['format']}.")
    features, lives, cap = job["features"], job["lives"], float(job["cap"])
    table = np.memmap(folder / "rows.f64", dtype=np.float64, mode="r").reshape(-1, 2 + len(features))
    life = table[:, 0].astype(np.intp)
    failed = np.array([one["failed"] for one in lives])[life]
    left = np.maximum(0, np.array([one["end_ms"] for one in lives])[life] - table[:, 1]) / job["unit_ms"]
    weight = censoring_weights(left, failed, cap)
    kept, weight = sample(weight, left < cap, min(MAX_ROWS, MAX_CELLS // len(features)))
    rows = np.array(table[kept, 2:])
    rows[np.abs(rows) > MAX_INPUT] = np.nan
    entity = np.unique([one["entity_id"] for one in lives], return_inverse=True)[1][life]
    names, sensors = ([one[key] for one in features] for key in ("name", "sensor"))
    return Job(job["horizon"], cap, names, sensors, rows, life[kept], entity[kept], left[kept], failed[kept], weight)


def censoring_weights(left: Floats, failed: NDArray[np.bool_], cap: float) -> Floats:
    """Inverse probability of censoring weights.

    A row that is censored before the horizon has no target, and weighs 0. Leaving it out alone would favour short lives,
    so the rows that outlasted it take over its weight, by the Kaplan-Meier estimate of the censoring.
    """
    is_known = failed | (left >= cap)
    times, counts = np.unique(left[~is_known], return_counts=True)
    outlasting = len(left) - np.searchsorted(np.sort(left), times, side="right")
    uncensored = np.concatenate([[1], np.cumprod(outlasting / (outlasting + counts))])
    chance = uncensored[np.searchsorted(times, left, side="left")]
    return np.where(is_known, 1 / np.maximum(chance, 1 / MAX_WEIGHT), 0)


def sample(weight: Floats, is_near_end: NDArray[np.bool_], most: int) -> tuple[Places, Floats]:
    """Up to `most` rows and their weights. Rows near a failure are rare, so they get up to half of the places."""
    random, weight = np.random.default_rng(0), weight.copy()
    near, far = (np.flatnonzero((weight > 0) & (is_near_end == wanted)) for wanted in (True, False))
    kept = []
    for own, other in ((near, far), (far, near)):
        count = min(len(own), most - min(len(other), most // 2))
        kept.append(random.choice(own, count, replace=False))
        weight[own] *= len(own) / max(1, count)
    places = np.sort(np.concatenate(kept))
    return places, weight[places]
