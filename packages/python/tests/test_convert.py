"""Each kind of estimator gives the same through ONNX Runtime as in Python, and Portent accepts it."""

import os
from collections.abc import Callable
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from sklearn.cluster import DBSCAN, KMeans
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingClassifier, IsolationForest, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import LocalOutlierFactor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import LinearSVC, OneClassSVM

import portent
from portent.client import Client
from portent.convert import convert

# ONNX Runtime reports usage to its maker unless this is set before it loads.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
import onnxruntime

FEATURES = ["volts", "amps", "heat"]
Fit = Callable[[pd.DataFrame, Any], Any]


def scaled(estimator: Any) -> Any:
    return make_pipeline(StandardScaler(), estimator)


def network() -> MLPRegressor:
    return MLPRegressor(hidden_layer_sizes=(6, 2, 6), activation="tanh", solver="lbfgs", tol=0.01, random_state=1)


def stopped_early(x: pd.DataFrame, y: Any) -> Any:
    classifier = xgboost.XGBClassifier(early_stopping_rounds=3, n_jobs=1)
    return classifier.fit(x[:400], y[:400], eval_set=[(x[400:], y[400:])], verbose=False)


def by_column() -> Any:
    rest = make_pipeline(SimpleImputer(), MinMaxScaler())
    return make_column_transformer((RobustScaler(), ["heat"]), (rest, [0]), remainder="passthrough")


ESTIMATORS: dict[str, Fit] = {
    "forest": lambda x, _: IsolationForest(n_estimators=30, random_state=1).fit(x),
    "forest on an array": lambda x, _: IsolationForest(n_estimators=30, random_state=1).fit(x.to_numpy()),
    "forest on some features": lambda x, _: IsolationForest(n_estimators=30, max_features=2, random_state=1).fit(x),
    "forest after PCA": lambda x, _: make_pipeline(StandardScaler(), PCA(2), IsolationForest(random_state=1)).fit(x),
    "forest after columns": lambda x, _: make_pipeline(
        by_column(), IsolationForest(n_estimators=30, random_state=1)
    ).fit(x),
    "one-class SVM": lambda x, _: scaled(OneClassSVM(nu=0.05)).fit(x),
    "local outliers": lambda x, _: scaled(LocalOutlierFactor(novelty=True)).fit(x[:200]),
    "DBSCAN": lambda x, _: scaled(DBSCAN(eps=0.4)).fit(x[:300]),
    "unscaled DBSCAN": lambda x, _: DBSCAN(eps=8).fit(x[:300]),
    "autoencoder": lambda x, _: scaled(network()).fit(x, StandardScaler().fit_transform(x)),
    "autoencoder of raw values": lambda x, _: make_pipeline(PCA(1), LinearRegression()).fit(x, x),
    "logistic": lambda x, y: scaled(LogisticRegression()).fit(x, y),
    "grid search": lambda x, y: GridSearchCV(scaled(LogisticRegression()), {"logisticregression__C": [1, 9]}).fit(x, y),
    "random forest": lambda x, y: scaled(RandomForestClassifier(20, random_state=1)).fit(x, y),
    "gradient boosting": lambda x, y: GradientBoostingClassifier(n_estimators=20, random_state=1).fit(x, y),
    "XGBoost": lambda x, y: xgboost.XGBClassifier(n_estimators=20, n_jobs=1).fit(x, y),
    "XGBoost after scaling": lambda x, y: scaled(xgboost.XGBClassifier(n_estimators=20, n_jobs=1)).fit(x, y),
    "XGBoost stopped early": stopped_early,
    "XGBoost booster": lambda x, y: xgboost.train(
        {"objective": "binary:logistic", "nthread": 1}, xgboost.DMatrix(x, y)
    ),
    "LightGBM": lambda x, y: lightgbm.LGBMClassifier(n_estimators=20, verbose=-1, n_jobs=1).fit(x, y),
    "LightGBM after scaling": lambda x, y: scaled(lightgbm.LGBMClassifier(verbose=-1, n_jobs=1)).fit(x, y),
    "LightGBM booster": lambda x, y: lightgbm.train(
        {"objective": "binary", "verbose": -1, "num_threads": 1}, lightgbm.Dataset(x, y), 20
    ),
}


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_it_converts_faithfully_and_is_accepted(kind: str, rows: pd.DataFrame, server: Client) -> None:
    x = rows[FEATURES]
    estimator = ESTIMATORS[kind](x, rows["failed"])
    converted = convert(estimator, x)
    session = onnxruntime.InferenceSession(converted.model.SerializeToString())
    hot = x.mean().to_numpy() + [0, 0, 40]
    values = session.run(None, {"features": np.vstack([x, hot])})[0][:, 0]

    np.testing.assert_allclose(values[:-1], converted.values, rtol=1e-4, atol=1e-4)
    assert values[-1] > np.median(values)
    assert portent.publish(estimator, "any", x).stage == "draft"


def test_a_forest_is_one_node_and_routes_nulls_as_scikit_learn_does(rows: pd.DataFrame) -> None:
    holed = rows[FEATURES].mask(np.random.default_rng(1).random((len(rows), 3)) < 0.1)
    forest = IsolationForest(random_state=1).fit(holed)
    model = convert(forest, rows[FEATURES]).model
    assert [node.op_type for node in model.graph.node if node.domain] == ["TreeEnsembleRegressor"]
    values = onnxruntime.InferenceSession(model.SerializeToString()).run(None, {"features": holed.to_numpy()})[0]
    np.testing.assert_allclose(values[:, 0], -forest.score_samples(holed), atol=1e-6)


def test_xgboost_may_be_fitted_on_booleans(rows: pd.DataFrame, server: Client) -> None:
    x = rows[FEATURES].assign(heat=rows["heat"] > 66)
    assert portent.publish(xgboost.XGBClassifier(n_estimators=5, n_jobs=1).fit(x, rows["failed"]), "any", x).version > 0


REFUSED: dict[str, Fit] = {
    "not dart": lambda x, y: xgboost.XGBClassifier(n_estimators=2, booster="dart", n_jobs=1).fit(x, y),
    "has not been fitted": lambda x, y: IsolationForest(),
    "estimator, not str": lambda x, y: "forest.pkl",
    "KMeans gives no anomaly score": lambda x, y: KMeans(2, random_state=1).fit(x),
    "it is no autoencoder": lambda x, y: LinearRegression().fit(x, y),
    "gives no probabilities": lambda x, y: scaled(LinearSVC()).fit(x, y),
    "1 or True for an anomaly": lambda x, y: scaled(LogisticRegression()).fit(x, np.where(y, "fault", "ok")),
    "objective is reg:squarederror": lambda x, y: xgboost.XGBRegressor(n_estimators=2, n_jobs=1).fit(x, y),
    "objective is regression": lambda x, y: lightgbm.LGBMRegressor(n_estimators=2, verbose=-1, n_jobs=1).fit(x, y),
    "Raise eps": lambda x, y: DBSCAN(eps=1e-6).fit(x),
    "FunctionTransformer with the function <lambda> cannot be converted.*calculated field": lambda x, y: make_pipeline(
        FunctionTransformer(lambda values: values * 2), IsolationForest(n_estimators=5)
    ).fit(x),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_gives_no_score_is_refused(message: str, rows: pd.DataFrame) -> None:
    with pytest.raises(portent.PortentError, match=message):
        convert(REFUSED[message](rows[FEATURES], rows["failed"]), rows[FEATURES])
