"""Gradient boosting of the capped remaining life, and an interval whose width follows the prediction."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from portent.life.job import Floats, Job, Places

LEVEL = 0.8
MAX_KNOTS = 8
LIVES_FOR_A_KNOT = 4


def fit_trees(job: Job, rows: Places, columns: int | None = None) -> Any:
    """Fits on the first `columns` features. Neighbouring rows are nearly the same, so trees are small and leaves large."""
    inputs = job.rows[rows, :columns]
    # scikit-learn cannot bin a feature that has no value at all.
    inputs[:, np.isnan(inputs).all(axis=0)] = 0
    trees = HistGradientBoostingRegressor(
        max_iter=250 if inputs.shape[1] > 1 else 100,
        learning_rate=0.05,
        max_leaf_nodes=16 if inputs.shape[1] > 1 else 4,
        min_samples_leaf=int(np.clip(len(rows) // 200, 2, 80)),
        max_features=0.25,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    )
    return trees.fit(inputs, job.target[rows], sample_weight=job.weight[rows])


def predict(trees: Any, inputs: Floats, cap: float) -> Floats:
    values: Floats = np.clip(trees.predict(inputs[:, : trees.n_features_in_]), 0, cap)
    return values


@dataclass(frozen=True)
class Interval:
    """How far each end lies from the prediction, at some predictions. In between, it is interpolated."""

    knots: Floats
    below: Floats
    above: Floats
    cap: float

    def around(self, predictions: Floats) -> Floats:
        """Three columns: the prediction, and the lower and upper end."""
        ends = [predictions + np.interp(predictions, self.knots, offsets) for offsets in (self.below, self.above)]
        columns: Floats = np.clip(np.column_stack([predictions, *ends]), 0, self.cap)
        return columns


def calibrate(job: Job, rows: Places, predictions: Floats) -> Interval:
    """From the errors on rows that the model had not seen. `predictions` has one for each row of the job.

    Most rows are far from a failure and sit at the cap, where any interval is right. So the interval is then scaled to
    hold its share of the rows within the horizon, which are those that a planner acts on.
    """
    errors, weight = job.target - predictions, job.weight
    near = rows[job.left[rows] < job.cap]
    lives = len(np.unique(job.life[near]))
    count = int(np.clip(lives // LIVES_FOR_A_KNOT, 1, MAX_KNOTS))
    edges = np.quantile(predictions[near], np.linspace(0, 1, count + 1)[1:-1]) if len(near) else np.empty(0)
    bin_of = np.searchsorted(edges, predictions[rows])
    bins = [rows[bin_of == at] for at in np.unique(bin_of)]
    knots = np.array([np.average(predictions[some], weights=weight[some]) for some in bins])
    tail = (1 - LEVEL) / 2
    below = np.array([min(0, quantile(errors[some], weight[some], tail)) for some in bins])
    above = np.array([max(0, quantile(errors[some], weight[some], 1 - tail)) for some in bins])
    if len(near) == 0:
        return Interval(knots, below, above, job.cap)

    least = job.cap / 100
    below, above = np.minimum(below, -least), np.maximum(above, least)
    low, high = (np.interp(predictions[near], knots, offsets) for offsets in (below, above))
    needed = errors[near] / np.where(errors[near] < 0, low, high)
    # As in conformal prediction, few lives need a higher quantile.
    scale = quantile(needed, weight[near], min(0.95, LEVEL * (lives + 1) / lives))
    return Interval(knots, scale * below, scale * above, job.cap)


def quantile(values: Floats, weight: Floats, share: float) -> float:
    order = np.argsort(values, kind="stable")
    totals = np.cumsum(weight[order])
    return float(values[order][np.searchsorted(totals, share * totals[-1])])
