import { isoTime } from '@portent/time';
import type { StreamColumns } from '../binding.ts';
import type { ReadOptions, Source } from '../options.ts';
import { openReadings } from '../readings.ts';
import { openTable } from '../table.ts';

export type Content = string | Buffer | string[];

/** An upload called `log.csv`. A list is the file's lines. */
export function upload(content: Content): Source {
  return { name: 'log.csv', data: Buffer.from(Array.isArray(content) ? content.join('\n') : content) };
}

/** Every reading of a file as `[entity, time, ...values]`, with null for NaN. */
export async function readAll(content: Content, options?: ReadOptions) {
  const file = await openReadings(upload(content), options);
  const width = file.sensors.length;
  const rows: [string, string, ...(number | null)[]][] = [];
  for await (const { entityIds, times, values } of file.batches()) {
    for (const [at, entityId] of entityIds.entries()) {
      const own = Array.from(values.subarray(at * width, (at + 1) * width), (value) =>
        Number.isNaN(value) ? null : value,
      );
      rows.push([entityId, isoTime(times[at]).replace(/:00\.000Z$/, ''), ...own]);
    }
  }
  return {
    rows,
    times: rows.map((row) => row[1]),
    values: rows.map((row) => row.slice(2)),
    sensors: file.sensors,
    names: file.sensors.map((sensor) => sensor.name),
    notes: file.notes.join('\n'),
  };
}

export async function recordsOf(content: Content, stream: StreamColumns, options?: ReadOptions) {
  const table = await openTable(upload(content), options);
  const records: Record<string, unknown>[] = [];
  const lines: number[] = [];
  for await (const batch of table.records(stream)) {
    records.push(...batch.records);
    lines.push(...batch.lines);
  }
  return { records, lines, notes: table.notes.join('\n') };
}

/** `count` lines, each made from its number and a time that starts at 2024-03-01 and moves a minute a line. */
export function minutes(count: number, line: (time: string, at: number) => string): string[] {
  return Array.from({ length: count }, (_, at) => line(isoTime(Date.UTC(2024, 2, 1, 0, at)), at));
}
