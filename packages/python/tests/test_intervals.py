"""A regression's interval comes from held-out errors or from quantile regressors, and from nothing else."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from calls import invoke, manifest_of, run_saved
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import portent
from portent.client import Client

RANDOM = np.random.default_rng(4)
ALL = pd.DataFrame({"size": RANDOM.normal(size=3300), "plan": RANDOM.choice(["basic", "plus"], 3300)})
SPEND = 50 + 9 * ALL["size"] + 20 * (ALL["plan"] == "plus") + RANDOM.normal(0, 5, 3300)
X, Y, NEW, ACTUAL = ALL[:300], SPEND[:300], ALL[300:], SPEND[300:]
HELD_OUT = (NEW, ACTUAL)

QUANTILES: dict[str, Callable[[float], Any]] = {
    "linear": lambda q: QuantileRegressor(quantile=q, alpha=0.0),
    "gradient boosting": lambda q: GradientBoostingRegressor(loss="quantile", alpha=q, n_estimators=10),
    "histograms": lambda q: HistGradientBoostingRegressor(loss="quantile", quantile=q, max_iter=10),
    "XGBoost": lambda q: xgboost.XGBRegressor(objective="reg:quantileerror", quantile_alpha=q, n_estimators=10),
    "LightGBM": lambda q: lightgbm.LGBMRegressor(objective="quantile", alpha=q, n_estimators=10, n_jobs=1, verbose=-1),
}


def fitted(regressor: Any) -> Any:
    steps = make_column_transformer((OneHotEncoder(drop="first"), ["plan"]), remainder="passthrough")
    return make_pipeline(steps, regressor).fit(X, Y)


LINE = fitted(LinearRegression())
LOW, HIGH = (fitted(QUANTILES["linear"](q)) for q in (0.1, 0.9))


def test_held_out_rows_give_residuals(server: Client) -> None:
    held_out = (NEW[:9], ACTUAL[:9])
    version = portent.publish(LINE, "spend", X, task="regression", horizon="3 months", held_out=held_out, floor=0)
    manifest = manifest_of(server, version)
    errors = sorted(ACTUAL[:9] - LINE.predict(NEW[:9]))
    assert manifest["horizon"] == "3 months"
    assert manifest["interval"] == {"level": 0.8, "floor": 0, "residuals": pytest.approx(errors)}


def test_many_residuals_are_thinned_evenly(server: Client) -> None:
    version = portent.publish(LINE, "spend", X, task="regression", held_out=HELD_OUT, level=0.9)
    kept, shares = manifest_of(server, version)["interval"]["residuals"], [0, 0.05, 0.5, 0.95, 1]
    assert len(kept) == 2000
    np.testing.assert_allclose(np.quantile(kept, shares), np.quantile(ACTUAL - LINE.predict(NEW), shares), atol=0.03)


def test_new_rows_may_repeat_old_ones_where_inputs_have_few_values(tmp_path: Path) -> None:
    by_plan = make_pipeline(OneHotEncoder(), LinearRegression()).fit(X[["plan"]], Y)
    assert portent.save(by_plan, tmp_path, X, task="regression", held_out=HELD_OUT).exists()
    with pytest.raises(portent.PortentError, match="are rows of `data`"):
        portent.save(by_plan, tmp_path, X, task="regression", held_out=(X, Y))


@pytest.mark.parametrize("kind", QUANTILES)
def test_bounds_join_the_model(kind: str, tmp_path: Path) -> None:
    low, high = (fitted(QUANTILES[kind](q)) for q in (0.05, 0.95))
    manifest = portent.save(LINE, tmp_path, X, task="regression", bounds=(low, high), level=0.9)
    expected = np.column_stack([each.predict(NEW) for each in (LINE, low, high)])
    np.testing.assert_allclose(run_saved(manifest, NEW), expected, rtol=1e-5)
    ends = {"lower": {"name": "value", "column": 1}, "upper": {"name": "value", "column": 2}}
    assert json.loads(manifest.read_text())["interval"] == {"level": 0.9, **ends}
    with pytest.raises(portent.PortentError, match="quantiles 0.05 and 0.95, and `level` is 0.8. Pass level=0.9"):
        portent.save(LINE, tmp_path, X, task="regression", bounds=(low, high))


def test_portent_takes_a_model_with_bounds(server: Client) -> None:
    version = portent.publish(LINE, "spend", X, task="regression", horizon="90d", bounds=(LOW, HIGH))
    np.testing.assert_allclose(invoke(server, version, X), LINE.predict(X), rtol=1e-9)


def test_a_bound_is_held_to_its_estimator_too(tmp_path: Path) -> None:
    unfaithful = fitted(QUANTILES["linear"](0.9))
    unfaithful[-1].predict = lambda rows: HIGH[-1].predict(rows) + 1
    with pytest.raises(portent.PortentError, match="gives other results"):
        portent.save(LINE, tmp_path, X, task="regression", bounds=(LOW, unfaithful))


REFUSED: list[tuple[dict[str, Any], str]] = [
    ({"horizon": "3 months"}, r"`horizon` needs an interval. Pass held_out=\(rows, actual\)"),
    ({"level": 0.9}, "`level` needs an interval"),
    ({"floor": 0}, "`floor` needs an interval"),
    ({"held_out": HELD_OUT, "bounds": (LOW, HIGH)}, "Leave out one"),
    ({"held_out": HELD_OUT, "horizon": "a quarter"}, "Expected `horizon` such as"),
    ({"held_out": HELD_OUT, "level": 80}, "from 0.5 to 0.99"),
    ({"held_out": HELD_OUT, "floor": np.nan}, "`floor` to be a finite number"),
    ({"held_out": NEW}, "to be a pair"),
    ({"held_out": (NEW, Y)}, "3000 rows and 300 actual values"),
    ({"held_out": (NEW[:8], ACTUAL[:8])}, "needs 9 held-out rows"),
    ({"held_out": (NEW, ACTUAL.shift())}, "1 rows of `held_out` have no actual value"),
    ({"held_out": (NEW.assign(size=NEW["size"].shift(2)), ACTUAL)}, "2 rows of `held_out`"),
    ({"held_out": (NEW.assign(plan="gold"), ACTUAL)}, "For `held_out`: The estimator refuses"),
    ({"held_out": (X[::-3].reset_index(drop=True), Y[::-3])}, "are rows of `data`"),
    ({"held_out": (ALL[:400], SPEND[:400])}, "are rows of `data`"),
    ({"bounds": (HIGH, LOW)}, r"Pass \(lower, upper\)"),
    ({"bounds": (0.9, 1.1)}, "estimator, not float"),
    ({"bands": {"HIGH": 0.7}}, "`bands` needs task='classification'"),
    *(({"task": "classification", "bands": bands}, "Expected `bands`") for bands in ({"HIGH": 0.2}, {"high": 1}, 0.5)),
    *(
        ({"task": task, name: 1}, f"`{name}` needs task='regression'")
        for task in ("anomaly", "classification")
        for name in ("horizon", "level", "floor", "held_out", "bounds")
    ),
]


@pytest.mark.parametrize(("options", "message"), REFUSED)
def test_what_gives_no_honest_interval_is_refused(options: Any, message: str, tmp_path: Path) -> None:
    given: Any = {"task": "regression", **options}
    with pytest.raises(portent.PortentError, match=message):
        portent.save(LINE, tmp_path, X, **given)
