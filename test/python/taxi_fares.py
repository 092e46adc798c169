"""Publishes a fare model that is trained on Portent's training set, and prints what it gives for each trip, as JSON."""

import json
import sys

import pandas as pd
from lightgbm import LGBMRegressor

import portent

TIME = "tpep_pickup_datetime"
FEATURES = ["pickup_1h.mean_fare", "pickup_1h.trips", "dropoff_30m.trips", "dropoff_30m.is_weekend"]


def main(url: str, trips: str) -> None:
    lookups = ["pickup_1h=pickup_zip", "dropoff_30m=dropoff_zip"]
    rows = portent.training_set(pd.read_csv(trips), time=TIME, lookup=lookups, url=url)
    # Features that were stale or missing stay NaN.
    inputs = rows.assign(hour=rows[TIME].dt.hour)[["trip_distance", "hour", *FEATURES]].astype("float64")
    model = LGBMRegressor(n_jobs=1, verbose=-1, random_state=1).fit(inputs, rows["fare_amount"])
    portent.publish(
        model, "fare", inputs, task="regression", derive={"hour": f"hour({TIME})"}, stage="release", url=url
    )

    lacking = inputs.isna().sum(axis=1).tolist()
    json.dump({"fares": list(map(float, model.predict(inputs))), "lacking": lacking}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
