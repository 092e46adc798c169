version: 1
name: kit
entities:
  motor: { cohort: kind, attributes: { kind: { type: string } } }
streams:
  power: { entity: motor, key: motor_id, time: at, grace: 0s, fields: { volts: {}, amps: {}, heat: {} } }
features:
  power_1m:
    stream: power
    window: 1m
    ttl: 1h
    aggregate: &aggregate { volts: mean(volts), amps: mean(amps), heat: mean(heat) }
  power_5m: { stream: power, window: 5m, aggregate: *aggregate }
labels:
  inspections: { entity: motor, key: motor_id, time: at, fields: { failed: { type: boolean } } }
models:
  any: { features: power_1m }
  by_kind: { features: power_1m }
  due: { entity: motor, schedule: "0 0 1 1 *" }
  gated: { features: power_1m, schedule: "0 0 1 1 *" }
