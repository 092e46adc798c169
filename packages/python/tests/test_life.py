"""The statistics behind `portent train`."""

import numpy as np
import pytest

from portent.life.job import censoring_weights, sample
from portent.life.validation import folds_of


def test_weights_undo_the_bias_of_censoring() -> None:
    random = np.random.default_rng(1)
    life, watched = random.uniform(0, 200, 50_000), random.uniform(0, 150, 50_000)
    left, failed = np.minimum(life, watched), life <= watched
    weight, target, truth = censoring_weights(left, failed, 100), np.minimum(left, 100), np.minimum(life, 100).mean()
    assert np.average(target, weights=weight) == pytest.approx(truth, abs=0.5)
    # Taking censored rows for failures, or only leaving them out, would promise far too little.
    assert max(target.mean(), target[weight > 0].mean()) < truth - 5


def test_a_sample_keeps_the_rare_rows_near_a_failure_and_the_total_weight() -> None:
    is_near_end = np.arange(10_000) < 100
    places, weight = sample(np.ones(10_000), is_near_end, 1000)
    assert (len(places), is_near_end[places].sum(), weight.sum()) == (1000, 100, pytest.approx(10_000))


def test_folds_hold_whole_entities_and_each_has_a_failure() -> None:
    entity = np.repeat(np.arange(20), 7)
    fold = folds_of(entity, entity < 3)
    assert sorted(set(fold[entity < 3])) == sorted(set(fold)) == [0, 1, 2]
    assert all(len(set(fold[entity == one])) == 1 for one in range(20))
