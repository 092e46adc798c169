/** The sensors that give a number. */
export const GAUGES = [
  'temperature_evaporator',
  'temperature_condenser',
  'temperature_ambient',
  'temperature_discharge',
  'temperature_suction',
  'pressure_high_side',
  'pressure_low_side',
  'current_compressor',
  'vibration_compressor',
  'humidity',
  'superheat',
  'subcooling',
] as const;
export const SENSORS = [...GAUGES, 'door_open_close', 'defrost_cycle'] as const;

export type Gauge = (typeof GAUGES)[number];
export type Sensor = (typeof SENSORS)[number];

/** The true state of a unit, before its sensors round it or lose it. */
export type Conditions = { [S in Sensor]: S extends Gauge ? number : boolean };

/** One reading of the telemetry stream, as a device sends it. */
export type Telemetry = { event_id: string; device_id: string; timestamp_device: string } & {
  [S in Sensor]: Conditions[S] | null;
};
