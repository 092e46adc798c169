# The project into which each of the manual's fragments is merged.
version: 1
name: samples
entities:
  pump: { attributes: { site_id: { type: string } } }
  device: { attributes: { site_id: { type: string } } }
  site: {}
  account: {}
  line: { attributes: { target_diameter: { type: number } } }
streams:
  telemetry: { entity: pump, key: pump_id, time: at, fields: { temperature: {}, current_compressor: {} } }
  cooling: { entity: device, key: device_id, time: at, fields: { temperature: {} } }
  payments: { entity: account, key: account_id, time: at, fields: { amount: {} } }
  line: { entity: line, key: line_id, time: at, fields: { line_speed: {}, screw_speed: {}, melt_temperature: {} } }
features:
  pump_5m: { stream: telemetry, window: 5m, aggregate: { warmth: mean(temperature) } }
  machine_10m: { stream: telemetry, window: 10m, aggregate: { warmth: mean(temperature) } }
  device_15m: { stream: cooling, window: 15m, aggregate: { temp_evaporator_mean: mean(temperature) } }
rules:
  door_open: { stream: telemetry, when: temperature > 20 }
alerts:
  receivers:
    team: { type: slack, url: "https://example.com/hook" }
