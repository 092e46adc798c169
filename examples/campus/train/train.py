"""Trains the campus's five models on simulated data that a running Portent has loaded, and writes their files."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd
from outcomes import NO_WORK, USUAL_MARK, Outcomes
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression, QuantileRegressor
from sklearn.metrics import mean_absolute_error, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import portent

TEXTS = ["student.faculty", "records.fees"]
STUDENT = [*TEXTS, "student.entry_age", "records.year", "records.failed_modules", *NO_WORK]
COURSEWORK = ["mark", "days_late", "missed"]
ACCOUNT = ["paid_90d.total", "budgets.monthly", "budgets.committed"]
DEPARTMENT = ["research.researchers", "research.under_review", "research.papers_12m"]
LEVEL = 0.8
# Few students withdraw, so the bands start lower than by default.
BANDS = {"MEDIUM": 0.15, "HIGH": 0.35}

Trained = tuple[Any, pd.DataFrame, portent.Options]


def split(rows: pd.DataFrame, key: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Holds out every third entity. One entity's rows share their outcomes, so they must stay on one side."""
    is_held_out = rows[key].isin(sorted(set(rows[key]))[::3])
    return rows[~is_held_out], rows[is_held_out]


def train_dropout(rows: pd.DataFrame, inputs: list[str]) -> Trained:
    fitted, held_out = split(rows, "student_id")
    columns = make_column_transformer((OneHotEncoder(handle_unknown="ignore"), TEXTS), remainder=StandardScaler())
    model = make_pipeline(columns, LogisticRegression()).fit(fitted[inputs], fitted["actual"])
    auc = roc_auc_score(held_out["actual"], model.predict_proba(held_out[inputs])[:, 1])
    defaults = {**NO_WORK, "mark": USUAL_MARK} if "mark" in inputs else NO_WORK
    metrics = {"auc": round(auc, 3)}
    return model, fitted, {"task": "classification", "bands": BANDS, "defaults": defaults, "metrics": metrics}


def train_spend(rows: pd.DataFrame, months: int) -> Trained:
    """Large accounts have large errors, so the interval comes from quantile models."""
    fitted, held_out = split(rows, "account_id")
    lower, median, upper = (
        QuantileRegressor(quantile=quantile, alpha=0).fit(fitted[ACCOUNT], fitted["actual"])
        for quantile in ((1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2)
    )
    options = forecast(f"{months} months", held_out["actual"], median.predict(held_out[ACCOUNT]))
    return median, fitted, {**options, "bounds": (lower, upper), "defaults": {"paid_90d.total": 0}}


def train_publications(rows: pd.DataFrame) -> Trained:
    """Departments are of similar size, so the errors of held-out ones give one width for all."""
    fitted, held_out = split(rows, "department_id")
    model = LinearRegression().fit(fitted[DEPARTMENT], fitted["actual"])
    options = forecast("12 months", held_out["actual"], model.predict(held_out[DEPARTMENT]))
    return model, fitted, {**options, "held_out": (held_out, held_out["actual"])}


def forecast(horizon: str, actual: Any, predicted: Any) -> portent.Options:
    metrics = {"mean_absolute_error": round(mean_absolute_error(actual, predicted), 1)}
    return {"task": "regression", "horizon": horizon, "level": LEVEL, "floor": 0, "metrics": metrics}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that `portent simulate campus` wrote")
    parser.add_argument("--save", type=Path, default=Path(__file__).parent.parent / "models", metavar="FOLDER")
    parser.add_argument("--url", help="Portent's address (default: PORTENT_URL, else this machine)")
    arguments = parser.parse_args()

    outcomes = Outcomes(arguments.data, arguments.url)
    trained = {
        "dropout": train_dropout(outcomes.dropout(), STUDENT),
        "dropout_now": train_dropout(outcomes.dropout_now(), COURSEWORK + STUDENT),
        "spend_3m": train_spend(outcomes.spend(3), 3),
        "spend_6m": train_spend(outcomes.spend(6), 6),
        "publications": train_publications(outcomes.publications()),
    }
    for name, (model, fitted, options) in trained.items():
        # The training set's id means nothing to another Portent.
        del fitted.attrs["training_set_id"]
        options["description"] = f"Trained on {len(fitted)} simulated rows"
        print(f"Wrote {portent.save(model, arguments.save / name, fitted, **options)}. Held out: {options['metrics']}")


if __name__ == "__main__":
    main()
