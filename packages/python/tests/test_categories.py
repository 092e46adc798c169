"""Text and integer codes give the same through an invocation as in Python."""

import json
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from calls import invoke, manifest_of, run_saved
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler, TargetEncoder

import portent
from portent.client import Client

pytestmark = pytest.mark.filterwarnings("ignore:Found unknown categories")

SITE, CODE, HEAT = "Owner's site (a/b)\t", "Part no. [new]", "Max. heat"
CODED = [SITE, CODE]
# Single precision takes this and the next number for the same.
LARGE = 2**24


@pytest.fixture(scope="module")
def x() -> pd.DataFrame:
    random = np.random.default_rng(2)
    sites = random.choice(["north", "süd", 'the "old" one', "(missing)", "rare"], 400, p=[0.4, 0.3, 0.18, 0.1, 0.02])
    codes = random.choice([3, 17, LARGE, LARGE + 1, 2**52], 400, p=[0.35, 0.05, 0.2, 0.2, 0.2])
    return pd.DataFrame({SITE: sites, HEAT: random.normal(size=400), CODE: codes})


@pytest.fixture(scope="module")
def y(x: pd.DataFrame) -> Any:
    return x[HEAT] + 2 * x[SITE].isin(["süd", "(missing)"]) - 2 * x[CODE].isin([17, LARGE + 1]) > 0.3


def holed(x: pd.DataFrame) -> pd.DataFrame:
    return x.mask(np.random.default_rng(3).random(x.shape) < 0.1)


def with_strangers(x: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([x, x[:3].assign(**{SITE: "west"}), x[:3].assign(**{CODE: LARGE + 2})], ignore_index=True)


def encoded(*steps: Any, final: Any = None, **settings: Any) -> Any:
    columns = make_column_transformer((make_pipeline(*steps), CODED), remainder=SimpleImputer(), **settings)
    return make_pipeline(columns, LogisticRegression() if final is None else final)


def forest() -> Any:
    return RandomForestClassifier(5, random_state=1)


def one_hot(**settings: Any) -> Any:
    return OneHotEncoder(**{"handle_unknown": "ignore", **settings})


PIPELINES = {
    "one-hot": encoded(one_hot()),
    "first dropped": encoded(one_hot(drop="first", sparse_output=False), StandardScaler()),
    "infrequent": encoded(one_hot(handle_unknown="infrequent_if_exist", min_frequency=30)),
    "imputed": encoded(SimpleImputer(strategy="most_frequent", add_indicator=True), one_hot(drop="if_binary")),
    "ordinal": encoded(OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=-1), final=forest()),
    "target": encoded(TargetEncoder()),
    "sparse XGBoost": encoded(one_hot(), final=xgboost.XGBClassifier(n_estimators=10, n_jobs=1), sparse_threshold=1),
    "passed on": make_pipeline(
        make_column_transformer((SimpleImputer(strategy="constant"), [SITE]), remainder="passthrough"),
        make_column_transformer((one_hot(), [0, 2])),
        LogisticRegression(),
    ),
}


@pytest.mark.parametrize("kind", PIPELINES)
def test_encoders_agree_on_known_unknown_and_null(kind: str, x: pd.DataFrame, y: Any, server: Client) -> None:
    pipeline = PIPELINES[kind].fit(holed(x), y)
    version = portent.publish(pipeline, "coded", holed(x), task="classification")
    asked = with_strangers(holed(x))
    np.testing.assert_allclose(invoke(server, version, asked), pipeline.predict_proba(asked)[:, 1], atol=1e-6)


@pytest.mark.parametrize("dtype", ["str", "string", "category"])
def test_text_may_be_all_that_a_model_takes(dtype: Any, x: pd.DataFrame, y: Any, tmp_path: Path) -> None:
    sites = x[[SITE]].astype(dtype)
    pipeline = make_pipeline(one_hot(), LogisticRegression()).fit(sites, y)
    got = run_saved(portent.save(pipeline, tmp_path, sites, task="classification"), sites)
    np.testing.assert_allclose(got[:, 0], pipeline.predict_proba(sites)[:, 1])


def test_none_may_be_a_category(x: pd.DataFrame, y: Any, server: Client) -> None:
    sites = x[[SITE]].astype(object)
    sites.loc[::9, SITE] = None
    pipeline = make_pipeline(one_hot(), LogisticRegression()).fit(sites, y)
    version = portent.publish(pipeline, "coded", sites, task="classification")
    assert manifest_of(server, version)["inputs"] == {"text": [SITE]}
    np.testing.assert_allclose(invoke(server, version, sites), pipeline.predict_proba(sites)[:, 1])


@pytest.mark.parametrize(
    "booster",
    [
        HistGradientBoostingClassifier(max_iter=10, min_samples_leaf=5),
        lightgbm.LGBMClassifier(n_estimators=10, min_data_per_group=5, max_cat_to_onehot=2, n_jobs=1, verbose=-1),
    ],
)
def test_boosters_take_categories_themselves(booster: Any, x: pd.DataFrame, y: Any, server: Client) -> None:
    # LightGBM refuses square brackets.
    def typed(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.astype(dict.fromkeys(CODED, "category")).rename(columns={CODE: "Part no."})

    booster.fit(typed(holed(x)), y)
    version = portent.publish(booster, "coded", typed(holed(x)), task="classification")
    asked = typed(with_strangers(holed(x)))
    np.testing.assert_allclose(invoke(server, version, asked), booster.predict_proba(asked)[:, 1], atol=1e-6)


def test_a_boolean_may_pass_beside_codes(x: pd.DataFrame, y: Any, tmp_path: Path) -> None:
    flagged = x.assign(hot=x[HEAT] > 0)
    steps = make_column_transformer((OrdinalEncoder(), CODED), remainder="passthrough")
    pipeline = make_pipeline(steps, HistGradientBoostingClassifier(categorical_features=[0, 1], max_iter=5))
    got = run_saved(portent.save(pipeline.fit(flagged, y), tmp_path, flagged, task="classification"), flagged)
    np.testing.assert_allclose(got[:, 0], pipeline.predict_proba(flagged)[:, 1], atol=1e-6)


def test_what_an_encoder_refuses_gets_no_prediction(x: pd.DataFrame, y: Any, server: Client) -> None:
    pipeline = encoded(OneHotEncoder(), final=forest()).fit(x, y)
    version = portent.publish(pipeline, "coded", x, task="classification")
    assert "defaults" not in manifest_of(server, version)
    asked = pd.concat([with_strangers(x), x[:1].assign(**{SITE: None}), x[:1].assign(**{CODE: None})])
    np.testing.assert_allclose(invoke(server, version, asked), [*pipeline.predict_proba(x)[:, 1], *[np.nan] * 8], 1e-6)


def test_a_default_of_the_user_comes_first(x: pd.DataFrame, y: Any, server: Client) -> None:
    pipeline = encoded(one_hot()).fit(x, y)
    version = portent.publish(pipeline, "coded", x, task="classification", defaults={SITE: '"süd"'})
    expected = pipeline.predict_proba(x.assign(**{SITE: "süd"}))[:, 1]
    np.testing.assert_allclose(invoke(server, version, x.assign(**{SITE: None})), expected, atol=1e-6)


def test_usual_values_occur_and_dropped_columns_are_no_inputs(tmp_path: Path) -> None:
    columns: dict[str, Any] = {
        "id": list("abcdef"),
        "seen": pd.date_range("2024-01-01", periods=6),
        "course": ["law", "nursing", "nursing", "art", "nursing", "art"],
        "code": [9, 9, 1, 2, 3, 4],
        "age": [18, 19, 20, 23, 30, 60],
        "grade": [1.5, 2, 3, 4, 5, 9],
        "pays": [True, True, False, True, True, False],
    }
    rows = pd.DataFrame(columns)
    steps = make_column_transformer((OneHotEncoder(), ["course", "code", "pays"]), ("passthrough", ["age", "grade"]))
    pipeline = make_pipeline(steps, LogisticRegression()).fit(rows, [0, 1] * 3)
    manifest = json.loads(portent.save(pipeline, tmp_path, rows, task="classification").read_text())
    assert manifest["inputs"] == {"features": ["code", "age", "grade", "pays"], "text": ["course"]}
    assert json.dumps(manifest["usual"]) == '{"course": "nursing", "code": 9, "age": 20, "grade": 3.5, "pays": true}'


def test_a_model_of_an_entity_needs_no_lookups(rows: pd.DataFrame, server: Client) -> None:
    x = rows[["kind", "heat"]].set_axis(["motor.kind", "power_1m.heat"], axis=1)
    steps = make_column_transformer((one_hot(), ["motor.kind"]), remainder=StandardScaler())
    pipeline = make_pipeline(steps, LogisticRegression()).fit(x, rows["failed"])
    manifest = manifest_of(server, portent.publish(pipeline, "due", x, task="classification", bands={"HIGH": 0.8}))
    assert "lookups" not in manifest
    assert manifest["bands"] == {"MEDIUM": 0.3, "HIGH": 0.8}
    assert manifest["usual"] == {"motor.kind": "fan", "power_1m.heat": pytest.approx(rows["heat"].median())}


def test_what_would_differ_is_refused(x: pd.DataFrame, y: Any, tmp_path: Path) -> None:
    def refused(estimator: Any, data: pd.DataFrame, message: str) -> None:
        with pytest.raises(portent.PortentError, match=message):
            portent.save(estimator, tmp_path, data, task="classification")

    lenient = encoded(one_hot()).fit(x, y)
    refused(lenient, x.assign(**{CODE: x[CODE] + 2**53}), r"beyond 2\^53.*astype\(str\)")
    refused(lenient, x.assign(**{CODE: x[CODE].astype(str)}), "fitted on numbers in 'Part no")
    refused(lenient, x.assign(**{SITE: x[SITE].astype(object).mask(y, 1)}), "all numbers, all booleans or all text")
    refused(encoded(OneHotEncoder()).fit(x, y), with_strangers(x), "refuses these rows: Found unknown categories")

    sites = x[[SITE]].astype("category")
    refused(xgboost.XGBClassifier(n_estimators=2, enable_categorical=True).fit(sites, y), sites, "Put a OneHotEncoder")

    nones = sites.astype(object)
    nones.loc[::9, SITE] = None
    imputed = make_pipeline(SimpleImputer(strategy="constant"), one_hot(), LogisticRegression())
    refused(imputed.fit(nones, nones[SITE].isna()), nones, "tells None from NaN")
