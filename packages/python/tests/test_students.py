"""On real records, rows that a classifier never saw get scikit-learn's probabilities within 0.00001."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lightgbm
import pandas as pd
import pytest
import xgboost
from calls import invoke, run_saved
from sklearn import ensemble
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import portent
from portent.client import Client

DATA = os.environ.get("PORTENT_TEST_DATA")
pytestmark = [
    pytest.mark.skipif(not DATA, reason="Set PORTENT_TEST_DATA to a folder with datasets/students"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]

TEXTS, CODES = ["Course", "Marital status"], ["Mother's occupation", "Daytime/evening attendance\t"]
GRADES = ["Admission grade", "Curricular units 1st sem (grade)", "Curricular units 2nd sem (grade)", "GDP"]
CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "logistic": LogisticRegression,
    "forest": lambda: ensemble.RandomForestClassifier(10, random_state=1),
    "gradient boosting": lambda: ensemble.GradientBoostingClassifier(n_estimators=15, random_state=1),
    "histograms": lambda: ensemble.HistGradientBoostingClassifier(max_iter=15),
    "network": lambda: MLPClassifier(max_iter=10, random_state=1),
    "XGBoost": lambda: xgboost.XGBClassifier(n_estimators=15, n_jobs=1),
    "LightGBM": lambda: lightgbm.LGBMClassifier(n_estimators=15, n_jobs=1, verbose=-1),
}


@pytest.fixture(scope="module")
def students() -> pd.DataFrame:
    rows = pd.read_csv(Path(str(DATA), "datasets/students/data.csv"), sep=";", encoding="utf-8-sig")
    return rows.sample(frac=1, random_state=1)


def split(students: pd.DataFrame) -> tuple[pd.DataFrame, Any, pd.DataFrame]:
    x = students.drop(columns="Target")
    return x[:3000], students["Target"][:3000] == "Dropout", x[3000:]


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_plain_columns(kind: str, students: pd.DataFrame, tmp_path: Path) -> None:
    x, y, others = split(students)
    classifier = CLASSIFIERS[kind]().fit(x, y)
    got = run_saved(portent.save(classifier, tmp_path, x, task="classification"), others)[:, 0]
    assert abs(got - classifier.predict_proba(others)[:, 1]).max() < 1e-5


def one_hot_and_scaled(kind: str) -> Any:
    encoder = OneHotEncoder(handle_unknown="ignore", sparse_output=kind != "histograms")
    steps = make_column_transformer((encoder, TEXTS + CODES), remainder=StandardScaler(), sparse_threshold=1)
    return make_pipeline(steps, CLASSIFIERS[kind]())


@pytest.mark.parametrize("kind", [kind for kind in CLASSIFIERS if kind != "logistic"])
def test_one_hot_and_scaled_columns(kind: str, students: pd.DataFrame, tmp_path: Path) -> None:
    x, y, others = split(students[[*TEXTS, *CODES, *GRADES, "Target"]].astype(dict.fromkeys(TEXTS, str)))
    pipeline = one_hot_and_scaled(kind).fit(x, y)
    got = run_saved(portent.save(pipeline, tmp_path, x, task="classification"), others)[:, 0]
    assert abs(got - pipeline.predict_proba(others)[:, 1]).max() < 1e-5


def test_all_columns_through_portent(students: pd.DataFrame, server: Client) -> None:
    x, y, others = split(students.astype(dict.fromkeys(TEXTS, str)))
    pipeline = one_hot_and_scaled("logistic").fit(x, y)
    got = invoke(server, portent.publish(pipeline, "dropout", x, task="classification"), others)
    assert abs(got - pipeline.predict_proba(others)[:, 1]).max() < 1e-5
