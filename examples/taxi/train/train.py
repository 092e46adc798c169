"""Trains the fare model on trips that a running Portent has as history, and releases it."""

import argparse
from pathlib import Path

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import mean_absolute_error

import portent

TIME = "tpep_pickup_datetime"
ZONE = "America/New_York"
COUNTS = ["pickup_1h.trips", "dropoff_30m.trips"]
INPUTS = ["trip_distance", "hour", "pickup_1h.mean_fare", *COUNTS]
HELD_OUT_SHARE = 0.2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trips", type=Path, help="the CSV file that was sent with `portent send --history`")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write the version's files, and publish nothing")
    parser.add_argument("--url", help="Portent's address (default: PORTENT_URL, else this machine)")
    arguments = parser.parse_args()

    lookups = ["pickup_1h=pickup_zip", "dropoff_30m=dropoff_zip"]
    rows = portent.training_set(pd.read_csv(arguments.trips), time=TIME, lookup=lookups, url=arguments.url)
    # What the manifest does for a request is done here for training. Rows that would need a historical mean stay out.
    rows = rows.assign(hour=rows[TIME].dt.tz_convert(ZONE).dt.hour).fillna(dict.fromkeys(COUNTS, 0))
    rows = rows.dropna(subset=INPUTS).sort_values(TIME)
    split = round((1 - HELD_OUT_SHARE) * len(rows))
    fitted, held_out = rows.iloc[:split], rows.iloc[split:]

    model = HistGradientBoostingRegressor(max_iter=50, max_leaf_nodes=8, learning_rate=0.2, random_state=1)
    model.fit(fitted[INPUTS], fitted["fare_amount"])
    error = round(mean_absolute_error(held_out["fare_amount"], model.predict(held_out[INPUTS])), 2)
    print(f"On the last {len(held_out)} trips, which it was not fitted on, the mean error is {error} USD.")

    options: portent.Options = {
        "task": "regression",
        "description": f"Trained on {len(fitted)} trips of {arguments.trips.name}",
        "metrics": {"mean_absolute_error": error},
        "derive": {"hour": f'hour({TIME}, "{ZONE}")'},
        "defaults": {
            **dict.fromkeys(COUNTS, 0),
            "pickup_1h.mean_fare": "coalesce(historical_mean, 2.5 + 3.7 * trip_distance)",
        },
    }
    if arguments.save:
        # The training set's id means nothing to another Portent.
        del fitted.attrs["training_set_id"]
        print(f"Wrote {portent.save(model, arguments.save, fitted, **options)}.")
    else:
        version = portent.publish(model, "fare", fitted, stage="release", url=arguments.url, **options)
        print(f"Released version {version.version} of fare.")


if __name__ == "__main__":
    main()
