import { Baseline } from '@portent/detectors';
import { FAULTS, Fleet, SENSORS, type Telemetry } from '@portent/simulator';

const DEVICES = 100;
const DEVICES_PER_FAULT = 5;
const WINDOW_MINUTES = 15;
const WINDOW_MS = WINDOW_MINUTES * 60_000;
const WINDOWS = 8 * 96;
const FAULT_WINDOW = 5 * 96;

/** Mean, deviation, minimum and maximum of each analogue sensor, and the fraction of each switch: 50 features. */
function features(readings: Telemetry[]): number[] {
  return SENSORS.flatMap((sensor) => {
    const values = readings.flatMap((reading) => (reading[sensor] === null ? [] : [Number(reading[sensor])]));
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    if (sensor === 'door_open_close' || sensor === 'defrost_cycle') return [mean];
    const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
    return [mean, Math.sqrt(squares / (values.length - 1)), Math.min(...values), Math.max(...values)];
  });
}

/** Scores eight simulated days of 15-minute features, with faults from the sixth day on. */
export function measureFleet(): string[] {
  const fleet = new Fleet({ devices: DEVICES, seed: 1, startMs: 0 });
  const devices = fleet.devices.map(({ entity_id: entityId }, index) => {
    const kind = index < FAULTS.length * DEVICES_PER_FAULT ? FAULTS[index % FAULTS.length] : undefined;
    if (kind) fleet.inject({ entityId, kind, atMs: FAULT_WINDOW * WINDOW_MS });
    return { entityId, kind, baseline: new Baseline(features([]).length), foundHours: Number.POSITIVE_INFINITY };
  });
  const healthy = { rows: 0, flagged: 0, medium: 0 };
  for (let window = 0; window < WINDOWS; window++) {
    const readings = new Map(devices.map(({ entityId }) => [entityId, [] as Telemetry[]]));
    for (let minute = 0; minute < WINDOW_MINUTES; minute++) {
      for (const reading of fleet.next()) readings.get(reading.device_id)?.push(reading);
    }
    for (const device of devices) {
      const verdict = device.baseline.observe(window * WINDOW_MS, features(readings.get(device.entityId) ?? []));
      if (!verdict) continue;
      if (device.kind && window >= FAULT_WINDOW) {
        const hours = ((window + 1 - FAULT_WINDOW) * WINDOW_MINUTES) / 60;
        if (verdict.flag) device.foundHours = Math.min(device.foundHours, hours);
        continue;
      }
      healthy.rows++;
      if (verdict.flag) healthy.flagged++;
      if (verdict.score > 0.7) healthy.medium++;
    }
  }
  const stateBytes = Math.max(...devices.map(({ baseline }) => baseline.save().length));
  return [
    `Simulated fleet: ${DEVICES} devices, ${features([]).length} features, state of at most ${stateBytes} bytes`,
    `healthy: ${healthy.flagged} of ${healthy.rows} rows flagged, ${healthy.medium} over 0.7`,
    ...FAULTS.map((fault) => {
      const hours = devices.filter(({ kind }) => kind === fault).map(({ foundHours }) => foundHours);
      return `${fault}: hours to the first flag ${hours
        .sort((a, b) => a - b)
        .map((h) => (Number.isFinite(h) ? h : 'none'))
        .join(', ')}`;
    }),
  ];
}
