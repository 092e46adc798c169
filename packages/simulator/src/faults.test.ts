import { expect, test } from 'vitest';
import { FAULTS, type FaultKind } from './faults.ts';
import { Fleet } from './fleet.ts';
import { SENSORS, type Sensor, type Telemetry } from './telemetry.ts';

const startMs = Date.parse('2025-03-01T00:00:00Z');
const entityId = 'unit-00000';

function series(minutes: number, fault?: { kind: FaultKind; atMs?: number; durationMs?: number }): Telemetry[] {
  const fleet = new Fleet({ devices: 1, seed: 3, startMs });
  if (fault) fleet.inject({ entityId, atMs: startMs, ...fault });
  return Array.from({ length: minutes }, () => fleet.next()[0]);
}

/** Checks a sensor, minute by minute, against what the same device reports without the fault. */
function expectEffect(
  kind: FaultKind,
  sensor: Sensor,
  minutes: number,
  expected: (healthy: number, minute: number) => number,
): void {
  const faulty = series(minutes, { kind });
  const errors = series(minutes).flatMap((healthy, minute) =>
    healthy[sensor] === null
      ? []
      : Math.abs(Number(faulty[minute][sensor]) - expected(Number(healthy[sensor]), minute)),
  );
  expect(errors.length).toBeGreaterThan(0.8 * minutes);
  // Both series are rounded to 0.1 at most.
  expect(Math.max(...errors)).toBeLessThan(0.11);
}

test('compressor_vibration_spike multiplies vibration by 4 and current by 1.5', () => {
  expectEffect('compressor_vibration_spike', 'vibration_compressor', 60, (healthy) => healthy * 4);
  expectEffect('compressor_vibration_spike', 'current_compressor', 60, (healthy) => healthy * 1.5);
});

test('refrigerant_leak drains the low side to 30% and warms the evaporator', () => {
  expectEffect('refrigerant_leak', 'pressure_low_side', 1800, (kPa, minute) => kPa * Math.max(0.3, 1 - minute / 2000));
  expectEffect('refrigerant_leak', 'temperature_evaporator', 1800, (healthy, minute) => healthy + minute / 120);
});

test('temperature_drift warms the evaporator by 0.2 °C an hour', () => {
  expectEffect('temperature_drift', 'temperature_evaporator', 600, (healthy, minute) => healthy + minute / 300);
});

test('sensor_failure holds one sensor at the value it had', () => {
  const faulty = series(600, { kind: 'sensor_failure' });
  const stuck = SENSORS.filter((sensor) => new Set(faulty.flatMap((reading) => reading[sensor] ?? [])).size === 1);
  expect(stuck).toHaveLength(1);
  expect(faulty[0]).toEqual(series(1)[0]);
});

test('intermittent_dropout empties 30% of the readings', () => {
  const faulty = series(2000, { kind: 'intermittent_dropout' });
  const empty = faulty.filter((reading) => SENSORS.every((sensor) => reading[sensor] === null));
  expect(empty.length / faulty.length).toBeCloseTo(0.3, 1);
});

test('compressor_overload draws over 45 A', () => {
  const currents = series(600, { kind: 'compressor_overload' }).flatMap((reading) => reading.current_compressor ?? []);
  expect(Math.min(...currents)).toBeGreaterThan(45);
});

test('pressure_loss takes over half of the low side in two minutes', () => {
  expectEffect('pressure_loss', 'pressure_low_side', 60, (healthy, minute) => healthy * (minute === 0 ? 0.6 : 0.45));
});

test('cooling_loss ends a defrost, and warms the evaporator by over 2 °C a minute', () => {
  const onset = series(300).findIndex(({ defrost_cycle }) => defrost_cycle) + 5;
  const rise = series(onset + 9, { kind: 'cooling_loss', atMs: startMs + onset * 60_000 }).slice(onset - 1);
  expect(rise[0].defrost_cycle).toBe(true);
  expect(rise.slice(1).filter(({ defrost_cycle }) => defrost_cycle)).toEqual([]);
  const temperatures = rise.flatMap((reading) => reading.temperature_evaporator ?? []);
  expect(Math.min(...temperatures.slice(1).map((value, index) => value - temperatures[index]))).toBeGreaterThan(2);
});

test.each(FAULTS)('%s acts only from its start to its end', (kind) => {
  const healthy = series(120);
  const faulty = series(120, { kind, atMs: startMs + 10 * 60_000, durationMs: 60 * 60_000 });
  expect(faulty.slice(0, 10)).toEqual(healthy.slice(0, 10));
  expect(faulty.slice(10, 70)).not.toEqual(healthy.slice(10, 70));
  expect(faulty.slice(70)).toEqual(healthy.slice(70));
});

test('a fault leaves other devices alone', () => {
  const [healthy, faulty] = [0, 1].map(() => new Fleet({ devices: 5, seed: 3, startMs }));
  for (const kind of FAULTS) faulty.inject({ entityId, kind, atMs: startMs });
  expect(faulty.next().slice(1)).toEqual(healthy.next().slice(1));
});

test('an unknown device or fault is refused', () => {
  const fleet = new Fleet({ devices: 5, seed: 3, startMs });
  expect(() => fleet.inject({ entityId: 'x', kind: 'pressure_loss', atMs: 0 })).toThrow('unit-00000 to unit-00004');
  expect(() => fleet.inject({ entityId, kind: 'fire' as FaultKind, atMs: 0 })).toThrow('"fire" is not a fault');
});
