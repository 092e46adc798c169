// Simulated pumps that wear, fail and are repaired, with a reading each hour.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '@portent/simulator';
import { HOUR_MS, isoTime } from '@portent/time';

export const START_MS = Date.UTC(2024, 0, 1);
const [SHORTEST_LIFE, LONGEST_LIFE, REPAIR_HOURS, WEAR_HOURS] = [60, 200, 3, 18];

/** Every pump's last life is censored. With `isSilent`, the sensors show no wear. */
export function wearingPumps({ pumps, hours, seed, isSilent = false }) {
  const [readings, failures] = [[], []];
  for (let number = 1; number <= pumps; number++) {
    const [random, pump_id] = [new Random(seed, number), `pump-${number}`];
    const [vibration, temperature] = [2 + 0.3 * random.deviate(), 60 + 4 * random.deviate()];
    const nextFailure = (hour) => hour + SHORTEST_LIFE + random.below(LONGEST_LIFE - SHORTEST_LIFE);
    for (let hour = 0, failure = nextFailure(0); hour < hours; hour++) {
      const wear = isSilent ? 0 : Math.exp((hour - failure) / WEAR_HOURS);
      const time = isoTime(START_MS + hour * HOUR_MS);
      const measured = (value, noise) => Number((value + noise * random.deviate()).toFixed(3));
      readings.push({
        pump_id,
        time,
        vibration: measured(vibration + 3 * wear, 0.1),
        temperature: measured(temperature + 10 * wear, 0.8),
        humidity: measured(50, 5),
      });
      if (hour < failure) continue;
      hour += REPAIR_HOURS;
      failures.push({ entity_id: pump_id, time, end: isoTime(START_MS + hour * HOUR_MS) });
      failure = nextFailure(hour);
    }
  }
  return { readings, failures };
}

/** Returns the file's path. */
export function writeTable(folder: string, name: string, rows: object[]): string {
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)];
  writeFileSync(join(folder, name), lines.map((cells) => `${cells.join(',')}\n`).join(''));
  return join(folder, name);
}
