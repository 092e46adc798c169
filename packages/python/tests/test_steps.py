"""Functions, splines and transformed targets convert to what scikit-learn itself gives."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from calls import run_saved
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    OneHotEncoder,
    QuantileTransformer,
    SplineTransformer,
    StandardScaler,
)

import portent
from portent.convert.functions import STEPS

RANDOM = np.random.default_rng(8)
X = pd.DataFrame({"load": RANDOM.uniform(0.5, 4, 300), "speed": RANDOM.uniform(1, 3, 300)})
Y = np.exp(np.sin(X["load"]) + X["speed"] / 2 + RANDOM.normal(0, 0.1, 300))
BEYOND = pd.DataFrame({"load": RANDOM.uniform(-3, 9, 200), "speed": RANDOM.uniform(-2, 6, 200)})


def check(estimator: Any, folder: Path, new: pd.DataFrame = X, data: pd.DataFrame = X) -> None:
    manifest = portent.save(estimator.fit(data, Y), folder, data, task="regression")
    np.testing.assert_allclose(run_saved(manifest, new)[:, 0], estimator.predict(new), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("function", STEPS, ids=lambda function: function.__name__)
def test_numpy_functions(function: Any, tmp_path: Path) -> None:
    check(make_pipeline(FunctionTransformer(function), Ridge()), tmp_path)


@pytest.mark.parametrize("extrapolation", ["constant", "linear", "continue", "periodic"])
@pytest.mark.parametrize(
    "settings", [{}, {"degree": 4, "include_bias": False}, {"degree": 2, "knots": "quantile", "n_knots": 7}]
)
def test_splines_within_and_beyond_their_knots(extrapolation: str, settings: Any, tmp_path: Path) -> None:
    spline = SplineTransformer(extrapolation=extrapolation, **settings)
    check(make_pipeline(spline, Ridge()), tmp_path, pd.concat([X, BEYOND]))


def test_a_spline_that_refuses_to_extrapolate_gives_null(tmp_path: Path) -> None:
    check(make_pipeline(SplineTransformer(extrapolation="error"), Ridge()), tmp_path)
    assert np.isnan(run_saved(tmp_path / "manifest.json", X.assign(load=9))).all()


@pytest.mark.parametrize("regressor", [Ridge(), RandomForestRegressor(5), HistGradientBoostingRegressor(max_iter=10)])
@pytest.mark.parametrize(
    "transform",
    [
        {"func": np.log, "inverse_func": np.exp},
        {"func": np.log1p, "inverse_func": np.expm1},
        {"transformer": StandardScaler()},
        {},
    ],
)
def test_transformed_targets(regressor: Any, transform: Any, tmp_path: Path) -> None:
    check(make_pipeline(StandardScaler(), TransformedTargetRegressor(regressor, **transform)), tmp_path)


def test_a_transformed_target_around_a_pipeline_with_categories(tmp_path: Path) -> None:
    data = X.assign(kind=RANDOM.choice(["a", "b"], 300), serial=range(300))
    columns = make_column_transformer(
        (OneHotEncoder(), ["kind"]), (FunctionTransformer(np.log1p), ["load"]), (SplineTransformer(), ["speed"])
    )
    check(
        TransformedTargetRegressor(make_pipeline(columns, Ridge()), func=np.log, inverse_func=np.exp),
        tmp_path,
        data,
        data,
    )


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (
            make_pipeline(FunctionTransformer(np.round), Ridge()),
            "FunctionTransformer with the function round.*calculated field",
        ),
        (
            TransformedTargetRegressor(Ridge(), transformer=QuantileTransformer(n_quantiles=9)),
            "with a QuantileTransformer.*output.score",
        ),
    ],
)
def test_other_steps_are_named(estimator: Any, message: str, tmp_path: Path) -> None:
    with pytest.raises(portent.PortentError, match=message):
        portent.save(estimator.fit(X, Y), tmp_path, X, task="regression")
