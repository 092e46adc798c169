# A fleet of refrigeration units, each sending 14 sensors once a minute.
version: 1
name: cold-chain

entities:
  device:
    cohort: unit_type
    attributes:
      site_id: { type: string }
      unit_type: { type: string }
      max_current: { type: number, default: 40 }
    cohorts:
      walk_in_freezer: { max_current: 45 }

streams:
  telemetry:
    entity: device
    key: device_id
    time: timestamp_device
    id: event_id
    interval: 1m
    grace: 30s
    fields:
      temperature_evaporator: { unit: °C, range: [-60, 30] }
      temperature_condenser: { unit: °C, range: [20, 80] }
      temperature_ambient: { unit: °C, range: [-40, 60] }
      temperature_discharge: { unit: °C, range: [30, 150] }
      temperature_suction: { unit: °C, range: [-40, 30] }
      pressure_high_side: { unit: kPa, range: [500, 3500] }
      pressure_low_side: { unit: kPa, range: [50, 800] }
      current_compressor: { unit: A, range: [0, 50] }
      vibration_compressor: { unit: mm/s, range: [0, 100] }
      humidity: { unit: "%", range: [0, 100] }
      superheat: { unit: K, range: [-5, 50] }
      subcooling: { unit: K, range: [-5, 30] }
      door_open_close: { type: boolean }
      defrost_cycle: { type: boolean }

features:
  device_15m:
    stream: telemetry
    window: 15m
    aggregate: &aggregate
      temp_evaporator_mean: mean(temperature_evaporator)
      temp_evaporator_std: std(temperature_evaporator)
      temp_evaporator_min: min(temperature_evaporator)
      temp_evaporator_max: max(temperature_evaporator)
      temp_evaporator_slope: slope(temperature_evaporator)
      temp_condenser_mean: mean(temperature_condenser)
      temp_condenser_std: std(temperature_condenser)
      temp_condenser_min: min(temperature_condenser)
      temp_condenser_max: max(temperature_condenser)
      temp_condenser_slope: slope(temperature_condenser)
      temp_ambient_mean: mean(temperature_ambient)
      temp_ambient_std: std(temperature_ambient)
      temp_discharge_mean: mean(temperature_discharge)
      temp_discharge_std: std(temperature_discharge)
      temp_discharge_max: max(temperature_discharge)
      temp_suction_mean: mean(temperature_suction)
      temp_suction_std: std(temperature_suction)
      pressure_high_mean: mean(pressure_high_side)
      pressure_high_std: std(pressure_high_side)
      pressure_high_max: max(pressure_high_side)
      pressure_low_mean: mean(pressure_low_side)
      pressure_low_std: std(pressure_low_side)
      pressure_low_min: min(pressure_low_side)
      current_compressor_mean: mean(current_compressor)
      current_compressor_std: std(current_compressor)
      current_compressor_max: max(current_compressor)
      vibration_compressor_mean: mean(vibration_compressor)
      vibration_compressor_std: std(vibration_compressor)
      vibration_compressor_max: max(vibration_compressor)
      vibration_compressor_p95: percentile(vibration_compressor, 95)
      humidity_mean: mean(humidity)
      humidity_std: std(humidity)
      superheat_mean: mean(superheat)
      superheat_std: std(superheat)
      subcooling_mean: mean(subcooling)
      subcooling_std: std(subcooling)
      door_open_fraction: fraction(door_open_close)
      defrost_active_fraction: fraction(defrost_cycle)
      flagged_count: count_flagged()
    derive: &derive
      pressure_ratio: pressure_high_mean / pressure_low_mean
      temp_spread_evap_cond: temp_condenser_mean - temp_evaporator_mean
      temp_spread_discharge_suction: temp_discharge_mean - temp_suction_mean
      current_per_temp_spread: current_compressor_mean / (temp_condenser_mean - temp_evaporator_mean)
      # Defrosts and open doors warm the evaporator by more than a slow fault does in a day. This leaves them out.
      temp_evaporator_steady: if(coalesce(defrost_active_fraction, 0) == 0, temp_evaporator_min, null)
  device_1h:
    stream: telemetry
    window: 1h
    aggregate: *aggregate
    derive: *derive
  device_1d:
    stream: telemetry
    window: 1d
    aggregate: *aggregate
    derive: *derive

# A bad fault can push a sensor out of its range, which makes the field null. raw() still sees the value.
rules:
  compressor_overload:
    description: The compressor draws more current than this unit's limit.
    stream: telemetry
    when: raw(current_compressor) > device.max_current
    severity: CRITICAL
  vibration_spike:
    description: The compressor vibrates at over three times its mean of the past 24 hours.
    stream: telemetry
    when: count(vibration_compressor, 24h) >= 30 and raw(vibration_compressor) > 3 * mean(vibration_compressor, 24h)
    severity: CRITICAL
  pressure_loss:
    description: The low-side pressure fell by over 30% within five minutes.
    stream: telemetry
    when: raw(pressure_low_side) < 0.7 * max(pressure_low_side, 5m)
    severity: CRITICAL
  cooling_loss:
    description: The evaporator warmed by over 2 °C a minute for three minutes, outside a defrost.
    stream: telemetry
    # A rise with the defrost flag missing is unknown, so it neither counts nor starts the count again.
    when: rate(temperature_evaporator) > 2 and not defrost_cycle
    for: 3 readings
    severity: CRITICAL

  # The health of sensors and links.
  gone_silent:
    description: This unit has stopped reporting.
    stream: telemetry
    no_data: 30m
    severity: MEDIUM
  reading_gaps:
    description: Readings keep dropping out, which leaves gaps in this unit's data.
    stream: telemetry
    when: missed(2h) >= 18
    severity: MEDIUM
  stuck_sensor:
    description: A sensor has stopped changing.
    stream: telemetry
    when: repeats() >= 45
    severity: LOW
  sensor_out_of_range:
    description: A sensor keeps leaving its valid range.
    stream: telemetry
    when: out_of_range(1h) >= 5
    severity: LOW

models:
  isolation_forest:
    features: device_15m
    schedule: "0 * * * *"
    initial: models/isolation_forest/manifest.json
    # These raise alerts in its place while its scores are missing, or while it is paused.
    fallback:
      warm_evaporator: temp_evaporator_mean > 0
      strong_vibration: vibration_compressor_max > 20
      low_pressure: pressure_low_mean < 100
      high_current: current_compressor_max > 35
    leap: { pause: true }
  statistical_baseline:
    type: baseline
    features: device_15m
    schedule: "0 * * * *"
    learn: 24h
    inputs:
      - temp_evaporator_steady
      - temp_condenser_mean
      - temp_ambient_mean
      - temp_discharge_mean
      - temp_suction_mean
      - pressure_high_mean
      - pressure_low_mean
      - current_compressor_mean
      - vibration_compressor_mean
      - humidity_mean
      - superheat_mean
      - subcooling_mean
  autoencoder:
    features: device_1d
    schedule: "0 3 * * *"
    initial: models/autoencoder/manifest.json
  dbscan_cohort:
    features: device_1d
    schedule: "0 3 * * *"
    initial: models/dbscan_cohort/manifest.json

# To have alerts sent, with one message for each site:
# alerts:
#   receivers:
#     team: { type: slack, url: "${SLACK_WEBHOOK_URL}" }
#   routes:
#     - { to: team, group_by: site_id }
