import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from conftest import COMMAND, MINUTES, MOTORS
from sklearn.cluster import DBSCAN
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import portent
from portent.client import Client, json_body

FEATURES = ["volts", "amps", "heat"]


def forest_on(rows: pd.DataFrame, columns: list[str] = FEATURES) -> Any:
    return IsolationForest(n_estimators=30, random_state=1).fit(rows[columns])


def test_a_version_carries_what_is_known_of_its_training(server: Client, rows: pd.DataFrame, tmp_path: Path) -> None:
    plot = tmp_path / "courbe é.svg"
    plot.write_bytes(b"<svg/>\r\n--")
    holed = rows.assign(heat=rows["heat"].where(rows.index >= 10))
    version = portent.publish(
        forest_on(rows),
        "any",
        holed,
        metrics={"auc": 0.5},
        parameters={"by": "me"},
        attachments=[plot],
    )

    path = ("models", "any", "versions", str(version.version))
    manifest, profile = server.call(*path)["manifest"], server.call(*path, "profile")
    assert manifest["inputs"] == {"features": FEATURES}
    assert manifest["parameters"].items() >= {"estimator": "IsolationForest", "n_estimators": 30, "by": "me"}.items()
    assert manifest["metrics"]["auc"] == 0.5
    heat = profile["features"]["heat"]
    assert (heat["nulls"], heat["percentiles"][50]) == (10, pytest.approx(holed["heat"].median()))
    assert profile["score"]["percentiles"][50] == pytest.approx(0.1, abs=1e-3)
    assert 0.5 <= profile["score"]["max"] < 0.7
    with server.open(*path, "attachments", plot.name) as response:
        assert response.read() == plot.read_bytes()


def test_each_cohort_is_scored_by_its_own_estimator(fleet: Client, rows: pd.DataFrame) -> None:
    def fit(some: pd.DataFrame) -> Any:
        return make_pipeline(StandardScaler(), LogisticRegression()).fit(some[FEATURES], some["failed"])

    default, own = fit(rows), fit(rows[rows["kind"] == "pump/é"].assign(failed=lambda some: ~some["failed"]))
    portent.publish(default, "by_kind", rows, cohorts={"pump/é": own}, cohort_column="kind", stage="release")
    fleet.call("models", "by_kind", "runs", body=json_body({}))

    scores = {score["entity_id"]: score for score in fleet.call("scores", query={"model_id": "by_kind"})["items"]}
    newest = rows.iloc[MOTORS * (MINUTES - 1) :]
    expected = np.where(
        newest["kind"] == "fan", *(each.predict_proba(newest[FEATURES])[:, 1] for each in (default, own))
    )
    np.testing.assert_allclose([scores[motor]["anomaly_score"] for motor in newest["motor_id"]], expected, atol=1e-4)


def test_a_blocked_release_raises_the_report_and_can_be_forced(fleet: Client, rows: pd.DataFrame) -> None:
    forest = forest_on(rows)
    assert portent.publish(forest, "gated", rows, stage="release") == portent.Version("gated", 1, "release")
    canary = portent.publish(forest, "gated", rows, stage="release").canary
    assert canary and canary["verdict"] == "passed"

    with pytest.raises(portent.PortentError) as refusal:
        portent.publish(forest, "gated", rows, stage="release", rare=0.3)
    assert (refusal.value.status, refusal.value.details["version"]) == (409, 3)
    assert refusal.value.details["canary"]["verdict"] == "blocked"
    assert fleet.call("models", "gated")["released_version"] == 2

    portent.publish(forest, "gated", rows, stage="release", rare=0.3, force=True, reason="more alerts wanted")
    assert fleet.call("models", "gated", "deployments")["items"][0]["reason"] == "more alerts wanted"


def test_a_saved_folder_can_be_pushed_but_not_with_swapped_inputs(
    server: Client, rows: pd.DataFrame, tmp_path: Path
) -> None:
    cohorts = {kind: forest_on(some) for kind, some in rows.groupby("kind")}
    path = portent.save(forest_on(rows), tmp_path / "new", rows, cohorts=cohorts, cohort_column="kind")
    push = [*COMMAND, "models", "push", "any", str(path)]
    subprocess.run(push, check=True, capture_output=True)

    manifest = json.loads(path.read_text())
    path.write_text(json.dumps({**manifest, "inputs": {"features": FEATURES[::-1]}}))
    assert "does not reproduce" in subprocess.run(push, check=False, capture_output=True, text=True).stderr


def test_refusals_by_portent_keep_its_words(server: Client, rows: pd.DataFrame) -> None:
    misnamed = rows.rename(columns={"volts": "volt"})
    with pytest.raises(portent.PortentError, match='"volt".*"volts"'):
        portent.publish(forest_on(misnamed, ["volt"]), "any", misnamed)
    with pytest.raises(portent.PortentError, match="API key is wrong") as refusal:
        portent.publish(forest_on(rows), "any", rows, api_key="wrong")
    assert refusal.value.status == 401


def test_a_model_of_another_view_is_refused(server: Client, rows: pd.DataFrame) -> None:
    slow = rows[FEATURES].add_prefix("power_5m.")
    with pytest.raises(portent.PortentError, match="scores the view power_1m, but .* power_5m"):
        portent.publish(forest_on(slow, list(slow.columns)), "any", slow)


def test_a_name_that_the_project_lacks_is_pointed_out(server: Client, rows: pd.DataFrame) -> None:
    with pytest.warns(UserWarning, match="The project has no model 'anny'"):
        portent.publish(forest_on(rows, FEATURES), "anny", rows)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda rows: rows.drop(columns="amps"), {}, "takes 'amps'"),
        (lambda rows: rows.assign(amps="high"), {}, "takes only numbers"),
        (lambda rows: rows.assign(amps=np.inf), {}, "No row has a value for every feature"),
        (lambda rows: rows.head(9), {}, "takes 50 rows"),
        (lambda rows: rows.to_numpy(), {}, "as a DataFrame"),
        (lambda rows: rows, {"features": FEATURES[::-1]}, "was fitted on"),
        (lambda rows: rows, {"cohorts": {"lift": None}, "cohort_column": "kind"}, "No row is of the cohort 'lift'"),
        (lambda rows: rows, {"metrics": {"auc": np.nan}}, "Expected a finite number"),
        (lambda rows: rows, {"attachments": ["absent.png"]}, "Cannot read the attachment"),
        (lambda rows: rows, {"treshold": 0.7}, "Unknown option 'treshold'"),
    ],
)
def test_bad_input_writes_nothing(rows: pd.DataFrame, tmp_path: Path, change: Any, options: Any, message: str) -> None:
    with pytest.raises((portent.PortentError, TypeError), match=message):
        portent.save(forest_on(rows), tmp_path, change(rows), **options)
    assert not list(tmp_path.iterdir())


def test_rows_that_are_all_core_samples_cannot_calibrate(rows: pd.DataFrame, tmp_path: Path) -> None:
    with pytest.raises(portent.PortentError, match="rows that it was not fitted on"):
        portent.save(DBSCAN(eps=500).fit(rows[FEATURES]), tmp_path, rows)
