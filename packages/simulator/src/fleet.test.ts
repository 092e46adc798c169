import { describe, expect, test } from 'vitest';
import { Fleet, type FleetOptions } from './fleet.ts';
import { SENSORS, type Sensor, type Telemetry } from './telemetry.ts';

const startMs = Date.parse('2025-03-01T00:00:00Z');

function simulate(options: Partial<FleetOptions>, minutes: number): Telemetry[] {
  const fleet = new Fleet({ devices: 10, seed: 1, startMs, ...options });
  return Array.from({ length: minutes }, () => fleet.next()).flat();
}

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function covariance(a: number[], b: number[]): number {
  return mean(a.map((value, index) => value * b[index])) - mean(a) * mean(b);
}

test('a seed repeats its run, and another seed does not', () => {
  expect(simulate({ seed: 5 }, 20)).toEqual(simulate({ seed: 5 }, 20));
  expect(simulate({ seed: 5 }, 20)).not.toEqual(simulate({ seed: 6 }, 20));
});

test("a device's series does not depend on the fleet's size", () => {
  const series = (devices: number) => simulate({ devices }, 30).filter(({ device_id }) => device_id === 'unit-00042');
  expect(series(43)).toHaveLength(30);
  expect(series(500)).toEqual(series(43));
});

test('a minute holds each device once, in time order, spread over the minute', () => {
  const fleet = new Fleet({ devices: 150, seed: 1, startMs: startMs + 1500 });
  const first = fleet.next();
  const times = first.map(({ timestamp_device }) => Date.parse(timestamp_device));
  expect(first.map(({ device_id }) => device_id).sort()).toEqual(fleet.devices.map(({ entity_id }) => entity_id));
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  expect([times[0], times.at(-1), fleet.timeMs]).toEqual([startMs + 1500, startMs + 60_500, startMs + 61_500]);
  expect(new Set([...first, ...fleet.next()].map(({ event_id }) => event_id)).size).toBe(300);
});

test('devices belong to sites and cohorts', () => {
  const { devices } = new Fleet({ devices: 100, seed: 1, startMs, sites: 7 });
  expect(new Set(devices.map(({ site_id }) => site_id)).size).toBe(7);
  expect(new Set(devices.map(({ unit_type }) => unit_type)).size).toBe(4);
});

test.each([{ devices: 0 }, { devices: 1.5 }, { sites: 0 }, { seed: Number.NaN }])('refuses %o', (options) => {
  expect(() => simulate(options, 0)).toThrow(`${Object.keys(options)[0]} must be a whole number`);
});

describe('a healthy fleet', () => {
  const devices = 1000;
  const readings = simulate({ devices, sites: 500 }, 240);
  const valuesOf = (sensor: Sensor, from = readings) =>
    from.filter((reading) => reading[sensor] !== null).map((reading) => Number(reading[sensor]));

  test.each([
    ['temperature_evaporator', -25, 3],
    ['temperature_condenser', 40, 5],
    ['temperature_ambient', 22, 4],
    ['temperature_discharge', 70, 8],
    ['temperature_suction', -10, 3],
    ['pressure_high_side', 1500, 150],
    ['pressure_low_side', 200, 30],
    ['current_compressor', 12, 2],
    ['vibration_compressor', 3, 0.8],
    ['humidity', 45, 10],
    ['superheat', 8, 2],
    ['subcooling', 5, 1.5],
  ] as const)('%s has mean %d and deviation %d', (sensor, typical, deviation) => {
    const values = valuesOf(sensor);
    expect(Math.abs(mean(values) - typical)).toBeLessThan(0.1 * deviation);
    expect(Math.sqrt(covariance(values, values)) / deviation).toBeCloseTo(1, 1);
  });

  test.each([
    ['temperature_evaporator', 'current_compressor', 0.6],
    ['pressure_high_side', 'temperature_condenser', 0.7],
    ['superheat', 'temperature_suction', 0.5],
    ['current_compressor', 'vibration_compressor', 0.4],
    ['humidity', 'subcooling', 0],
  ] as const)('%s correlates with %s by %d', (first, second, expected) => {
    const both = readings.filter((reading) => reading[first] !== null && reading[second] !== null);
    const [a, b] = [valuesOf(first, both), valuesOf(second, both)];
    expect(Math.abs(covariance(a, b) / Math.sqrt(covariance(a, a) * covariance(b, b)) - expected)).toBeLessThan(0.07);
  });

  test.each(SENSORS)('%s is null 2%% of the time', (sensor) => {
    expect(1 - valuesOf(sensor).length / readings.length).toBeCloseTo(0.02, 2);
  });

  test.each([
    ['door_open_close', 0.05, 0.7],
    ['defrost_cycle', 0.08, 6],
  ] as const)('%s comes in episodes that take %d of the time and warm the evaporator', (flag, share, warmingC) => {
    expect(mean(valuesOf(flag))).toBeCloseTo(share, 2);
    const minuteLater = readings.filter((_, index) => readings[index - devices]?.[flag]);
    expect(mean(valuesOf(flag, minuteLater))).toBeGreaterThan(0.5);
    const evaporatorWhen = (state: boolean) =>
      mean(
        valuesOf(
          'temperature_evaporator',
          readings.filter((reading) => reading[flag] === state),
        ),
      );
    expect(evaporatorWhen(true) - evaporatorWhen(false)).toBeGreaterThan(warmingC);
  });

  test('values move smoothly, and only a defrost warms the evaporator by 2 °C in a minute', () => {
    const largestStep = (sensor: Sensor, defrosting: boolean, step: (now: number, before: number) => number) =>
      readings.reduce((largest, reading, index) => {
        const [now, before] = [reading[sensor], readings[index - devices]?.[sensor]];
        if (typeof now !== 'number' || typeof before !== 'number' || reading.defrost_cycle !== defrosting)
          return largest;
        return Math.max(largest, step(now, before));
      }, 0);
    expect(largestStep('pressure_low_side', false, (now, before) => 1 - now / before)).toBeLessThan(0.04);
    expect(largestStep('temperature_evaporator', false, (now, before) => now - before)).toBeLessThan(1.5);
    expect(largestStep('temperature_evaporator', true, (now, before) => now - before)).toBeGreaterThan(2);
  });
});
