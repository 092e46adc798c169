# Features for predicting a taxi fare. Each trip is two events: a pickup in one zone, and a drop-off in another.
version: 1
name: taxi

entities:
  zone: {}

streams:
  pickups:
    entity: zone
    key: pickup_zip
    time: tpep_pickup_datetime
    fields:
      fare: { from: fare_amount, unit: USD }
      distance: { from: trip_distance, unit: mi }
  dropoffs:
    entity: zone
    key: dropoff_zip
    time: tpep_dropoff_datetime
    fields:
      distance: { from: trip_distance, unit: mi }

features:
  # The last hour, anew every quarter of an hour.
  pickup_1h:
    stream: pickups
    window: 1h
    step: 15m
    ttl: 1h
    aggregate:
      mean_fare: mean(fare)
      trips: count()
  dropoff_30m:
    stream: dropoffs
    window: 30m
    ttl: 1h
    aggregate:
      trips: count()
    derive:
      is_weekend: is_weekend(window_end, "America/New_York")

models:
  # It answers invocations. train/train.py made it from simulated trips.
  fare: { initial: models/fare/manifest.json }

# The public trips are years old, and would otherwise expire once live ones bring the clock to the present.
retention:
  readings: forever
  features: forever
