"""Regressors and classifiers give the same through an invocation as in Python."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from calls import invoke, manifest_of
from sklearn import ensemble
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR, LinearSVC
from sklearn.tree import DecisionTreeRegressor

import portent
from portent.client import Client
from portent.convert import convert_predictor
from portent.convert.fidelity import inputs_without_nulls, runner

pytestmark = pytest.mark.filterwarnings("error:The project has no model")

INPUTS = ["volts", "amps"]
XGB: dict[str, Any] = {"n_estimators": 20, "n_jobs": 1}
LGBM: dict[str, Any] = {**XGB, "verbose": -1}
Fit = Callable[[pd.DataFrame, Any], Any]


def holed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[INPUTS].mask(np.random.default_rng(1).random((len(rows), 2)) < 0.15)


def scaled(estimator: Any) -> Any:
    return make_pipeline(SimpleImputer(), StandardScaler(), estimator)


def stopped_early(x: pd.DataFrame, y: Any) -> Any:
    regressor = xgboost.XGBRegressor(early_stopping_rounds=3, n_jobs=1)
    return regressor.fit(x[:400], y[:400], eval_set=[(x[400:], y[400:])], verbose=False)


REGRESSORS: dict[str, Fit] = {
    "ridge search": GridSearchCV(scaled(Ridge()), {"ridge__alpha": [1, 9]}).fit,
    "network": scaled(MLPRegressor(hidden_layer_sizes=(4,), solver="lbfgs", tol=0.1, random_state=1)).fit,
    "SVR": scaled(SVR()).fit,
    "tree on an array": lambda x, y: DecisionTreeRegressor(random_state=1).fit(x.to_numpy(), y),
    "forest": ensemble.RandomForestRegressor(10, random_state=1).fit,
    "extra trees": ensemble.ExtraTreesRegressor(10, random_state=1).fit,
    "gradient boosting": scaled(ensemble.GradientBoostingRegressor(n_estimators=20, random_state=1)).fit,
    "histograms": ensemble.HistGradientBoostingRegressor(max_iter=20).fit,
    "histograms, Poisson": ensemble.HistGradientBoostingRegressor(max_iter=20, loss="poisson").fit,
    "XGBoost": make_pipeline(StandardScaler(), xgboost.XGBRegressor(**XGB)).fit,
    "XGBoost, gamma": xgboost.XGBRegressor(objective="reg:gamma", **XGB).fit,
    "XGBoost stopped early": stopped_early,
    "XGBoost booster": lambda x, y: xgboost.train({"nthread": 1}, xgboost.DMatrix(x, y)),
    "LightGBM": lightgbm.LGBMRegressor(**LGBM).fit,
    "LightGBM, Tweedie": lightgbm.LGBMRegressor(objective="tweedie", **LGBM).fit,
    "LightGBM that saw no null": lambda x, y: scaled(lightgbm.LGBMRegressor(**LGBM))[1:].fit(x.fillna(x.mean()), y),
    "LightGBM booster": lambda x, y: lightgbm.train({"verbose": -1, "num_threads": 1}, lightgbm.Dataset(x, y), 20),
}
CLASSIFIERS: dict[str, Fit] = {
    "logistic on words": lambda x, y: scaled(LogisticRegression()).fit(x, np.where(y, "fault", "ok")),
    "forest": ensemble.RandomForestClassifier(10, random_state=1).fit,
    "histograms": ensemble.HistGradientBoostingClassifier(max_iter=20).fit,
    "XGBoost": xgboost.XGBClassifier(**XGB).fit,
    "LightGBM": lightgbm.LGBMClassifier(sigmoid=0.7, **LGBM).fit,
}


@pytest.mark.parametrize("kind", REGRESSORS)
def test_a_regressor_predicts_the_same_with_nulls(kind: str, rows: pd.DataFrame, server: Client) -> None:
    x = holed(rows)
    regressor = REGRESSORS[kind](x, rows["heat"])
    given = {"XGBoost booster": xgboost.DMatrix(x), "tree on an array": x.to_numpy()}.get(kind, x)
    version = portent.publish(regressor, "heat", x, task="regression")
    np.testing.assert_allclose(invoke(server, version, x), regressor.predict(given), rtol=1e-5)


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_a_classifier_gives_its_second_class(kind: str, rows: pd.DataFrame, server: Client) -> None:
    x = holed(rows)
    classifier = CLASSIFIERS[kind](x, rows["failed"])
    version = portent.publish(classifier, "failure", x, task="classification")
    np.testing.assert_allclose(invoke(server, version, x), classifier.predict_proba(x)[:, 1], atol=1e-5)


def test_lightgbm_may_split_on_categories(rows: pd.DataFrame, server: Client) -> None:
    x = holed(rows.assign(amps=rows["motor_id"].astype(int)))
    regressor = lightgbm.LGBMRegressor(min_data_per_group=5, **LGBM).fit(x, rows["amps"], categorical_feature=["amps"])
    assert "||" in json.dumps(regressor.booster_.dump_model())
    version = portent.publish(regressor, "amps", x, task="regression")
    np.testing.assert_allclose(invoke(server, version, x), regressor.predict(x), rtol=1e-5)


@pytest.mark.parametrize("regressor", [LinearRegression(), ensemble.GradientBoostingRegressor(n_estimators=5)])
def test_a_null_that_python_refuses_gets_no_prediction(regressor: Any, rows: pd.DataFrame, server: Client) -> None:
    x = holed(rows)
    version = portent.publish(regressor.fit(rows[INPUTS], rows["heat"]), "heat", x, task="regression")
    expected = np.where(x.isna().any(axis=1), np.nan, regressor.predict(rows[INPUTS]))
    np.testing.assert_allclose(invoke(server, version, x), expected, rtol=1e-5)


def test_a_conversion_that_differs_for_nulls_is_refused(rows: pd.DataFrame) -> None:
    x = holed(rows)
    tree = DecisionTreeRegressor(random_state=1).fit(x, rows["heat"])
    made = convert_predictor([tree], x, "regression")
    with pytest.raises(portent.PortentError, match="other results for nulls in volts, amps. Put a SimpleImputer"):
        inputs_without_nulls(runner(made.model, made.inputs, ""), lambda some: made.predict(some.fillna(0)), x)


@pytest.mark.parametrize("keys", [["motor_id", "twin"], ["twin"]])
def test_lookups_come_from_the_training_set(keys: list[str], fleet: Client, rows: pd.DataFrame) -> None:
    asked = rows[["motor_id", "at", "amps"]].assign(twin=rows["motor_id"].to_numpy()[::-1])
    found = portent.training_set(asked, time="at", lookup=["power_1m=motor_id", "power_1m=twin", "power_5m"], gap="90s")
    inputs = ["amps", *(f"power_1m@{key}.heat" for key in keys)]
    regressor = xgboost.XGBRegressor(**XGB).fit(found[inputs], rows["heat"])
    version = portent.publish(regressor, "heat", found[inputs], task="regression")

    manifest = manifest_of(fleet, version)
    assert manifest["inputs"] == {"features": inputs}
    assert manifest["lookups"] == [{"from": "power_1m", "key": key, "time": "at", "gap": "90s"} for key in keys]
    assert found[inputs[-1]].hasnans
    np.testing.assert_allclose(invoke(fleet, version, asked), regressor.predict(found[inputs]), rtol=1e-5)


def test_formulas_defaults_and_types_reach_the_manifest(fleet: Client, rows: pd.DataFrame) -> None:
    asked = rows[["motor_id", "at", "kind"]]
    found = portent.training_set(asked, time="at", lookup=["power_1m", "power_5m"])
    x = found.assign(is_fan=found["kind"] == "fan", slow=found["power_5m.amps"].fillna(0))
    x = x[["is_fan", "slow", "power_1m.heat"]].fillna(60)
    line = LinearRegression().fit(x, rows["amps"])
    version = portent.publish(
        line,
        "amps",
        x,
        task="regression",
        derive={"is_fan": 'kind == "fan"', "slow": "coalesce(power_5m.amps, 0)"},
        columns={"kind": "string"},
        defaults={"power_1m.heat": x["power_1m.heat"].astype("float32").iloc[0]},
    )
    np.testing.assert_allclose(invoke(fleet, version, asked), line.predict(x), rtol=1e-6)


def test_lookups_may_be_given(fleet: Client, rows: pd.DataFrame, tmp_path: Path) -> None:
    x = rows[["volts"]].add_prefix("power_1m.")
    line = LinearRegression().fit(x, rows["heat"])
    with pytest.raises(portent.PortentError, match='Add "{ from: power_1m }" to "lookups"'):
        portent.publish(line, "heat", x, task="regression")
    keyed = rows[["volts"]].add_prefix("power_1m@twin.")
    with pytest.raises(portent.PortentError, match="does not say how 'power_1m@twin.volts' is looked up"):
        portent.save(LinearRegression().fit(keyed, rows["heat"]), tmp_path, keyed, task="regression")
    version = portent.publish(line, "heat", x, task="regression", lookups=[{"from": "power_1m", "time": "at"}])
    asked = rows[["motor_id"]].assign(at=rows["at"] + pd.Timedelta(seconds=90))
    np.testing.assert_allclose(invoke(fleet, version, asked), line.predict(x), rtol=1e-6)


REGRESSION, CLASSIFICATION = {"task": "regression"}, {"task": "classification"}
LINE = LinearRegression().fit
REFUSED: list[tuple[Fit, dict[str, Any], str]] = [
    *(
        (LINE, {**REGRESSION, name: 0.1}, f"`{name}` is for anomaly scores")
        for name in ("threshold", "rare", "margin", "cohorts", "cohort_column")
    ),
    *((LINE, {name: {}}, f"`{name}` needs task=") for name in ("lookups", "defaults", "derive", "columns")),
    (LINE, {}, "pass task='regression'"),
    (LINE, {"task": "ranking"}, "not 'ranking'"),
    (LINE, CLASSIFICATION, "Pass task='regression'"),
    (LINE, {**REGRESSION, "lookups": "power_1m"}, "Expected `lookups` to be a list"),
    (LINE, {**REGRESSION, "defaults": {"amps": np.nan}}, "'amps' is nan"),
    (lambda x, _: LinearRegression().fit(x, x), REGRESSION, "gives 2 values for a row"),
    (lambda x, _: ensemble.IsolationForest(n_estimators=2).fit(x), REGRESSION, "leave out `task`"),
    (lambda x, y: scaled(LogisticRegression()).fit(x, y // 10), CLASSIFICATION, "one output of two classes"),
    (lambda x, y: scaled(LinearSVC()).fit(x, y > 60), CLASSIFICATION, "gives no probabilities"),
    (lambda x, y: xgboost.XGBRegressor(missing=12, **XGB).fit(x, y), REGRESSION, "gives other results for"),
    (lightgbm.LGBMRegressor(zero_as_missing=True, **LGBM).fit, REGRESSION, "zero_as_missing"),
    (lightgbm.LGBMRegressor(linear_tree=True, **LGBM).fit, REGRESSION, "linear_tree"),
]


@pytest.mark.parametrize(("fit", "options", "message"), REFUSED)
def test_what_does_not_apply_is_refused(
    fit: Fit, options: Any, message: str, rows: pd.DataFrame, tmp_path: Path
) -> None:
    with pytest.raises(portent.PortentError, match=message):
        portent.save(fit(rows[INPUTS], rows["heat"]), tmp_path, rows, **options)
    assert not list(tmp_path.iterdir())
