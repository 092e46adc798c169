import type { Interval, StoredReading } from '@portent/contracts';
import { PortentError } from '@portent/errors';

const MAX_READINGS = 1_000_000;

/**
 * The first `count` intervals of a field, of which only the last may go on beyond what was read. A null neither ends an
 * interval nor belongs to it; a gap in the readings ends it. Of readings at one instant, the last counts.
 */
export async function intervalsIn(
  parts: AsyncIterable<StoredReading[]>,
  field: string,
  count: number,
): Promise<Interval[]> {
  const intervals: Interval[] = [];
  let open: Interval | undefined;
  let read = 0;
  for await (const readings of parts) {
    const lastAt = new Map(readings.filter(({ values }) => values[field] !== null).map((one) => [one.time, one]));
    for (const reading of readings) {
      const { entity_id, time, values, flags } = reading;
      const value = values[field];
      if (flags.includes('SENSOR_GAP')) open = undefined;
      if (value === null || lastAt.get(time) !== reading) continue;
      if (open) open.end = time;
      if (open?.value !== value) {
        open = { entity_id, value, start: time, end: time, readings: 0 };
        if (intervals.push(open) === count) return intervals;
      }
      open.readings++;
    }
    read += readings.length;
    if (read > MAX_READINGS)
      throw new PortentError(
        'too-large',
        `That takes over ${MAX_READINGS} readings. Narrow it with "from" and "to", or a lower "limit".`,
      );
  }
  return intervals;
}
