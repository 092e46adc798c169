"""Feast in the current folder. `load` stores features.ndjson; `training-set` joins rows.csv, as Portent just did."""

import json
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import feast  # type: ignore[import-not-found]
import numpy as np
import pandas as pd

VIEW = "device_15m"
SETTINGS = {
    "project": "bench",
    "provider": "local",
    "registry": {"path": "registry.db", "cache_ttl_seconds": 600},
    "online_store": {"type": "sqlite", "path": "online.db"},
    "offline_store": {"type": "file"},
    "entity_key_serialization_version": 3,
}


def load() -> None:
    rows = pd.read_json("features.ndjson", lines=True, precise_float=True, convert_dates=False)
    names = list(rows.columns[2:])
    rows[names] = rows[names].astype("float64")
    rows["available"] = pd.to_datetime(rows.pop("available_ms"), unit="ms", utc=True)
    rows.to_parquet("features.parquet")
    Path("feature_store.yaml").write_text(json.dumps(SETTINGS))

    device = feast.Entity(name="device", join_keys=["device_id"], value_type=feast.ValueType.STRING)
    view = feast.FeatureView(
        name=VIEW,
        entities=[device],
        # Two windows, the least that finds every row: a longer one would only make the join slower.
        ttl=timedelta(minutes=30),
        schema=[feast.Field(name=name, dtype=feast.types.Float64) for name in names],
        source=feast.FileSource(path=str(Path("features.parquet").resolve()), timestamp_field="available"),
    )
    store = feast.FeatureStore(".")
    store.apply([device, view, feast.FeatureService(name="all", features=[view])])
    store.materialize(datetime.now(UTC) - timedelta(days=1), datetime.now(UTC))
    print("\n" + json.dumps({"rows": len(rows)}))


def training_set() -> None:
    store = feast.FeatureStore(".")
    start = time.perf_counter()
    rows = pd.read_csv("rows.csv")
    rows["event_timestamp"] = pd.to_datetime(rows.pop("at"), utc=True, format="ISO8601")
    found = store.get_historical_features(entity_df=rows, features=store.get_feature_service("all")).to_df()
    found.to_parquet("feast.parquet")
    seconds = time.perf_counter() - start

    expected = pd.read_parquet("portent.parquet")
    found = found.sort_values("row")
    np.testing.assert_array_equal(found["row"], expected["row"])
    for field in store.get_feature_view(VIEW).features:
        column = expected[f"{VIEW}.{field.name}"].astype("float64")
        np.testing.assert_allclose(found[field.name], column, rtol=1e-6, err_msg=field.name)
    print(json.dumps({"seconds": seconds}))


if __name__ == "__main__":
    {"load": load, "training-set": training_set}[sys.argv[1]]()
