import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './portent.ts';

const PROJECT = `
version: 1
name: small
entities:
  motor:
    cohort: kind
    attributes: { kind: { type: string }, site: { type: string }, limit: { type: number, default: 40 } }
  guest: { unknown: quarantine }
streams:
  power:
    entity: motor
    key: motor_id
    time: at
    interval: 10s
    grace: 0s
    hold: 30s
    fields:
      volts: { unit: V, range: [0, 500] }
      amps: { unit: A }
    calculated: { watts: volts * amps }
  visits: { entity: guest, key: guest_id, time: at, grace: 0s, fields: { steps: {} } }
features:
  power_1m:
    stream: power
    window: 1m
    aggregate: { volts_mean: mean(volts), amps_max: max(amps), watts_sum: sum(watts), flagged: count_flagged() }
  visits_1m: { stream: visits, window: 1m, aggregate: { steps: sum(steps) } }
rules:
  overload: { stream: power, when: amps > motor.limit, severity: HIGH }
  sprint: { stream: visits, when: steps > 1000, severity: LOW }
models:
  linear: { features: power_1m, schedule: every window, min_completeness: 0, canary: { min_rows: 20 } }
alerts:
  acknowledge_within: { LOW: 1s }
`;

/** A project with a little of everything. Gives the path of its file. */
export function writeSmallProject(): string {
  const path = join(scratchFolder(), 'portent.yaml');
  writeFileSync(path, PROJECT);
  return path;
}

/** A time on a day long past, so that the stream's clock follows the readings. */
export function at(minute: number, second = 0): string {
  return new Date(Date.parse('2024-03-01T00:00:00Z') + (minute * 60 + second) * 1000).toISOString();
}
