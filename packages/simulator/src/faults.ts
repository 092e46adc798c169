import type { Random } from './random.ts';
import { type Conditions, GAUGES, type Gauge, SENSORS, type Telemetry } from './telemetry.ts';

export const FAULTS = [
  'compressor_vibration_spike',
  'refrigerant_leak',
  'temperature_drift',
  'sensor_failure',
  'intermittent_dropout',
  'compressor_overload',
  'pressure_loss',
  'cooling_loss',
] as const;

export type FaultKind = (typeof FAULTS)[number];

export interface Fault {
  entityId: string;
  kind: FaultKind;
  /** Readings from this time on show the fault. */
  atMs: number;
  /** Without a duration, the fault never ends. */
  durationMs?: number;
  /** The sensor that a `sensor_failure` affects. By default it is chosen at random. */
  sensor?: Gauge;
}

export interface Effect {
  stopsDefrosts?: boolean;
  onConditions?(conditions: Conditions, elapsedMinutes: number): void;
  onReading?(reading: Telemetry): void;
}

/** A failed unit warms towards the room's temperature, not for ever. */
const MAX_WARMING_C = 36;
const DROPOUT_SHARE = 0.3;

/** Each makes the effect of one fault on one unit. */
export const EFFECTS: Record<FaultKind, (random: Random, fault: Fault) => Effect> = {
  compressor_vibration_spike: () => ({
    onConditions(conditions) {
      conditions.vibration_compressor *= 4;
      conditions.current_compressor *= 1.5;
    },
  }),

  refrigerant_leak: () => ({
    onConditions(conditions, elapsedMinutes) {
      const hours = elapsedMinutes / 60;
      conditions.pressure_low_side *= Math.max(0.3, 1 - 0.03 * hours);
      conditions.temperature_evaporator += Math.min(MAX_WARMING_C, 0.5 * hours);
    },
  }),

  temperature_drift: () => ({
    onConditions(conditions, elapsedMinutes) {
      conditions.temperature_evaporator += Math.min(MAX_WARMING_C, (0.2 * elapsedMinutes) / 60);
    },
  }),

  sensor_failure(random, { sensor = GAUGES[random.below(GAUGES.length)] }) {
    let stuckAt: number | undefined;
    return {
      onConditions(conditions) {
        stuckAt ??= conditions[sensor];
        conditions[sensor] = stuckAt;
      },
    };
  },

  intermittent_dropout: (random) => ({
    onReading(reading) {
      if (random.fraction() < DROPOUT_SHARE) for (const sensor of SENSORS) reading[sensor] = null;
    },
  }),

  // About 48.5 A: over every cohort's limit, and mostly still within the sensor's range.
  compressor_overload: () => ({
    onConditions(conditions) {
      conditions.current_compressor = 45.5 + conditions.current_compressor / 4;
    },
  }),

  pressure_loss: () => ({
    onConditions(conditions, elapsedMinutes) {
      conditions.pressure_low_side *= elapsedMinutes < 1 ? 0.6 : 0.45;
    },
  }),

  // 4 °C a minute outruns the recovery from a defrost that the fault cuts short.
  cooling_loss: () => ({
    stopsDefrosts: true,
    onConditions(conditions, elapsedMinutes) {
      conditions.temperature_evaporator += Math.min(MAX_WARMING_C, 4 * (Math.floor(elapsedMinutes) + 1));
    },
  }),
};
