// Runs the cold-chain example over a simulated fleet with `portent backtest`, and holds its alerts against the faults.
import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Alert } from '@portent/contracts';
import { type FaultKind, Fleet, GAUGES, type Gauge, SENSORS } from '@portent/simulator';
import { DAY_MS, HOUR_MS } from '@portent/time';
import { COLD_CHAIN, portent, scratchFolder } from './portent.ts';
import { readCsv, readJsonLines } from './records.ts';

const START_MS = Date.parse('2024-05-01T00:00:00Z');
const COLUMNS = ['device_id', 'timestamp_device', ...SENSORS] as const;
const MEDIUM_ABOVE = 0.7;

/** What an alert must name first: a sensor, or a feature of it. */
const CAUSES = {
  refrigerant_leak: () => /^(pressure_low|pressure_ratio|temp_evaporator)/,
  temperature_drift: () => /^temp_evaporator/,
  sensor_failure: (sensor: Gauge) =>
    new RegExp(`^(${sensor}|${sensor.replace('temperature', 'temp').replace('_side', '')}_)`),
  intermittent_dropout: () => /^reading_count$/,
  compressor_vibration_spike: () => /^vibration_compressor/,
} satisfies Partial<Record<FaultKind, (sensor: Gauge) => RegExp>>;

export const TRIAL_FAULTS = Object.keys(CAUSES) as (keyof typeof CAUSES)[];

export interface Trial {
  seed: number;
  devices: number;
  devicesPerFault: number;
  /** The first fault begins then, and the others at odd minutes of the next hour. */
  healthyHours: number;
  faultyHours: number;
}

export interface Outcome {
  /** Hours are infinite where it never happened. */
  faults: { kind: FaultKind; hoursToAlert: number; hoursToMedium: number }[];
  /** Days of devices without a fault, from the second day on, when every model scores. */
  healthyDays: number;
  /** A false alert counts for each day of those devices that it touches, the first too. */
  falseDays: { any: number; medium: number };
}

interface ScoreLine {
  entity_id: string;
  window_end: string;
  anomaly_score: number;
  anomaly_flag: boolean;
  top_contributors: string | null;
}

export async function runTrial({ seed, devices, devicesPerFault, healthyHours, faultyHours }: Trial): Promise<Outcome> {
  const fleet = new Fleet({ devices, seed, startMs: START_MS });
  const faults = fleet.devices.slice(0, TRIAL_FAULTS.length * devicesPerFault).map(({ entity_id }, index) => ({
    entityId: entity_id,
    kind: TRIAL_FAULTS[index % TRIAL_FAULTS.length],
    sensor: GAUGES[Math.floor(index / TRIAL_FAULTS.length) % GAUGES.length],
    atMs: START_MS + healthyHours * HOUR_MS + ((index * 7) % 60) * 60_000,
  }));
  for (const fault of faults) fleet.inject(fault);
  const spanMs = (healthyHours + faultyHours) * HOUR_MS;
  const { alerts, flags } = await backtest(fleet, START_MS + spanMs);

  const falseAlerts = alerts.filter(({ entity_id }) => !faults.some(({ entityId }) => entityId === entity_id));
  return {
    faults: faults.map(({ entityId, kind, sensor, atMs }) => {
      const cause = CAUSES[kind](sensor);
      const named = alerts.filter((alert) => alert.entity_id === entityId && cause.test(alert.top_contributors[0]));
      const byRule = named.filter(({ source }) => source === 'rule');
      // An alert of the models may have been open before, so its time is that of the first score to name the cause.
      const byModel = named.some(({ source }) => source === 'model')
        ? flags.filter((flag) => flag.entity_id === entityId && cause.test(String(flag.top_contributors)))
        : [];
      const hoursTo = (rules: Alert[], scores: ScoreLine[]) =>
        [...rules.map((alert) => alert.first_detected_at), ...scores.map((score) => score.window_end)]
          .map((time) => (Date.parse(time) - atMs) / HOUR_MS)
          .reduce((least, hours) => (hours >= 0 ? Math.min(least, hours) : least), Number.POSITIVE_INFINITY);
      const high = byModel.filter((flag) => flag.anomaly_score > MEDIUM_ABOVE);
      return { kind, hoursToAlert: hoursTo(byRule, byModel), hoursToMedium: hoursTo(byRule.filter(notifies), high) };
    }),
    healthyDays: (devices - faults.length) * (spanMs / DAY_MS - 1),
    falseDays: { any: daysTouched(falseAlerts), medium: daysTouched(falseAlerts.filter(notifies)) },
  };
}

function notifies({ severity }: Alert): boolean {
  return severity !== 'LOW';
}

function daysTouched(alerts: Alert[]): number {
  const dayOf = (time: string) => Math.floor(Date.parse(time) / DAY_MS);
  const days = new Set<string>();
  for (const { entity_id, first_detected_at, last_detected_at } of alerts) {
    for (let day = dayOf(first_detected_at); day <= dayOf(last_detected_at); day++) days.add(`${entity_id} ${day}`);
  }
  return days.size;
}

async function backtest(fleet: Fleet, endMs: number): Promise<{ alerts: Alert[]; flags: ScoreLine[] }> {
  const folder = scratchFolder();
  const [readings, devices] = [join(folder, 'readings.csv'), join(folder, 'devices.json')];
  try {
    writeFileSync(devices, JSON.stringify(fleet.devices));
    writeFileSync(readings, `${COLUMNS}\n`);
    while (fleet.timeMs < endMs) {
      const lines = fleet.next().map((reading) => `${COLUMNS.map((column) => reading[column])}\n`);
      appendFileSync(readings, lines.join(''));
    }
    const run = await portent([
      'backtest',
      readings,
      '--project',
      COLD_CHAIN,
      '--attributes',
      devices,
      '--out',
      folder,
    ]);
    if (run.status !== 0) throw new Error(run.stderr);
    const scores = readCsv(join(folder, 'scores.csv')) as ScoreLine[];
    return {
      alerts: readJsonLines(join(folder, 'alerts.jsonl')),
      flags: scores
        .filter((score) => score.anomaly_flag)
        .map((score) => ({ ...score, top_contributors: score.top_contributors?.replace('"', '') ?? null })),
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
