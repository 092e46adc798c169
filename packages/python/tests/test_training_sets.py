import numpy as np
import pandas as pd
import pytest
from conftest import START, post
from sklearn.ensemble import IsolationForest

import portent
from portent.client import Client

FEATURES = ["volts", "amps", "heat"]
LOOKED_UP = [f"power_1m.{name}" for name in FEATURES]
MINUTE = pd.Timedelta(minutes=1)


def test_rows_come_back_in_order_with_the_features_of_their_time(fleet: Client, rows: pd.DataFrame) -> None:
    chosen = rows.sample(100, random_state=1)
    asked = pd.DataFrame(
        {"motor": chosen["motor_id"], "when": (chosen["at"] + 1.5 * MINUTE).dt.tz_convert("Asia/Tokyo")}
    )
    asked["note"] = 'a, "b"\né'
    found = portent.training_set(asked, time="when", lookup="power_1m=motor")

    assert found.index.equals(asked.index)
    for column in asked.columns:
        assert found[column].tolist() == asked[column].tolist()
    np.testing.assert_allclose(found[LOOKED_UP], chosen[FEATURES], rtol=1e-12)
    pd.testing.assert_frame_equal(portent.training_set(found.attrs["training_set_id"]), found.reset_index(drop=True))


def test_what_was_not_known_is_null(fleet: Client) -> None:
    asked = pd.DataFrame(
        {"motor_id": ["001", "001", "none"], "at": [START + minutes * MINUTE for minutes in (3, 9, 9)]}
    )
    found = portent.training_set(asked, time="at", lookup="power_1m", gap="5m")
    assert found["power_1m.heat"].isna().tolist() == [True, False, True]
    assert portent.training_set(asked, time="at", lookup="power_1m", gap=5 * MINUTE).equals(found)
    with pytest.warns(UserWarning, match="No row found features of power_1m. Check the ids in 'motor_id'"):
        portent.training_set(asked.assign(motor_id=1), time="at", lookup="power_1m")


def test_three_lines_go_from_labels_to_a_version_that_names_its_training_set(fleet: Client, rows: pd.DataFrame) -> None:
    post(fleet, "labels/inspections", rows[["motor_id", "failed"]].assign(at=rows["at"] + 1.5 * MINUTE))

    found = portent.training_set(labels="inspections", lookup="power_1m", end=START + 11 * MINUTE)
    forest = IsolationForest(n_estimators=10).fit(found[LOOKED_UP])
    version = portent.publish(forest, "any", found)

    assert (len(found), found["failed"].sum()) == (200, rows["failed"].head(200).sum())
    manifest = fleet.call("models", "any", "versions", str(version.version))["manifest"]
    assert (manifest["inputs"], manifest["training_set"]) == ({"features": FEATURES}, found.attrs["training_set_id"])


def test_mistakes_are_named(fleet: Client, rows: pd.DataFrame) -> None:
    with pytest.raises(portent.PortentError, match='"power_1n".*"power_1m"'):
        portent.training_set(rows, time="at", lookup="power_1n")
    with pytest.raises(portent.PortentError, match="Pass only its id"):
        portent.training_set("abc", lookup="power_1m")
    with pytest.raises(portent.PortentError, match="Expected Portent's address"):
        portent.training_set("abc", url="localhost:7400")
