export const SENSORS = [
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
  'door_open_close',
  'defrost_cycle',
] as const;

export type Sensor = (typeof SENSORS)[number];

/** The true state of a unit, before its sensors round it or lose it. */
export type Conditions = { [S in Sensor]: S extends 'door_open_close' | 'defrost_cycle' ? boolean : number };

/** One reading of the telemetry stream, as a device sends it. */
export type Telemetry = { event_id: string; device_id: string; timestamp_device: string } & {
  [S in Sensor]: Conditions[S] | null;
};
