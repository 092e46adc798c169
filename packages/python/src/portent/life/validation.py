"""Cross-validation that holds out whole entities."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from portent.contents import across_range
from portent.life.job import FORMAT, Floats, Job, Places
from portent.life.model import Interval, calibrate, fit_trees, predict

FOLDS = 5
RANGES = 10
EXAMPLES = 6
EXAMPLE_SPAN = 1.5
"""In horizons before the failure."""
POINTS_OF_AN_EXAMPLE = 200
SHUFFLED_ROWS = 2000


def validate(job: Job, report: Callable[[float], None]) -> tuple[Interval, dict[str, Any]]:
    """The interval for a model that is fitted on all rows, and the figures of the report."""
    is_near = job.left < job.cap
    by_entity = len(np.unique(job.entity[is_near])) > 1
    fold = folds_of(job.entity if by_entity else job.life, is_near)
    splits = [(np.flatnonzero(fold != at), np.flatnonzero(fold == at)) for at in range(fold.max() + 1)]
    own, by_age = np.zeros(len(fold)), np.zeros(len(fold))
    rises = []
    for done, (seen, held_out) in enumerate(splits):
        report(done / (len(splits) + 1))
        trees = fit_trees(job, seen)
        own[held_out] = predict(trees, job.rows[held_out], job.cap)
        by_age[held_out] = predict(fit_trees(job, seen, columns=1), job.rows[held_out], job.cap)
        rises.append(error_rises(job, trees, held_out))
    report(len(splits) / (len(splits) + 1))

    results = {"model": np.zeros((len(fold), 3)), "age": np.zeros((len(fold), 3))}
    for seen, held_out in splits:
        for name, values in (("model", own), ("age", by_age)):
            results[name][held_out] = calibrate(job, seen, values).around(values[held_out])

    def compared(chosen: Any) -> dict[str, Any]:
        rows = np.flatnonzero(chosen)
        return {"rows": len(rows), **{name: errors_of(job, rows, result[rows]) for name, result in results.items()}}

    edges = np.linspace(0, job.cap, RANGES + 1)
    in_range = [(low, high, (job.left >= low) & (job.left < high)) for low, high in pairwise(edges)]
    rise = {name: float(np.mean([one[name] for one in rises])) for name in rises[0]}
    return calibrate(job, np.arange(len(fold)), own), {
        "format": FORMAT,
        "held_out": "entities" if by_entity else "lives",
        "folds": len(splits),
        "all": compared(job.weight > 0),
        "within_horizon": compared(is_near),
        "ranges": [{"from": low, "to": high, **compared(chosen)} for low, high, chosen in in_range if chosen.any()],
        "sensors": [{"name": name, "error_rise": rise[name]} for name in sorted(rise, key=lambda name: -rise[name])],
        "examples": examples_of(job, results["model"]),
    }


def folds_of(group: Places, is_near: Any) -> Places:
    """Deals the groups out in turn, those with a failure first, so that each fold has some."""
    failing = np.unique(group[is_near])
    random = np.random.default_rng(0)
    order = np.concatenate([random.permutation(failing), random.permutation(np.setdiff1d(group, failing))])
    fold = np.zeros(group.max() + 1, dtype=np.intp)
    fold[order] = np.arange(len(order)) % min(FOLDS, len(failing))
    return fold[group]


def errors_of(job: Job, rows: Places, result: Floats) -> dict[str, float]:
    truth, (prediction, lower, upper) = job.target[rows], result.T

    def mean(values: Any) -> float:
        return float(np.average(values, weights=job.weight[rows]))

    return {
        "rmse": mean((prediction - truth) ** 2) ** 0.5,
        "mae": mean(np.abs(prediction - truth)),
        "bias": mean(prediction - truth),
        "coverage": mean((lower <= truth) & (truth <= upper)),
        "width": mean(upper - lower),
    }


def error_rises(job: Job, trees: Any, held_out: Places) -> dict[str, float]:
    """Permutation importance. A sensor's features are shuffled together."""
    rows = np.random.default_rng(0).permutation(held_out)[:SHUFFLED_ROWS]

    def error(shuffled: Any) -> float:
        inputs = np.where(shuffled, job.rows[np.roll(rows, 1)], job.rows[rows])
        squares = (predict(trees, inputs, job.cap) - job.target[rows]) ** 2
        return float(np.average(squares, weights=job.weight[rows]) ** 0.5)

    usual = error(False)
    return {sensor: error(np.array(job.sensors) == sensor) - usual for sensor in dict.fromkeys(job.sensors)}


def examples_of(job: Job, result: Floats) -> list[dict[str, Any]]:
    """Failed lives, evenly spread from the best predicted to the worst."""
    near = np.flatnonzero(job.left < job.cap)
    lives, of_row = np.unique(job.life[near], return_inverse=True)
    squares = np.bincount(of_row, (result[near, 0] - job.left[near]) ** 2) / np.bincount(of_row)
    examples = []
    for life in lives[across_range(squares, EXAMPLES)]:
        rows = np.flatnonzero((job.life == life) & (job.left <= EXAMPLE_SPAN * job.cap))
        rows = rows[:: -(-len(rows) // POINTS_OF_AN_EXAMPLE)]
        examples.append({"life": int(life), "points": np.column_stack([job.left[rows], result[rows]]).tolist()})
    return examples
