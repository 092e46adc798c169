import { readFile } from 'node:fs/promises';
import { parse } from 'node:path';
import { isoTime, parseInstant } from '@portent/time';
import Papa from 'papaparse';
import type { ReadOptions, Source } from './options.ts';

export type { DateOrder, DecimalMark, ReadOptions, Source } from './options.ts';
export interface Sensor {
  name: string;
  type: 'number' | 'boolean';
  unit?: string;
}
export interface ReadingBatch {
  entityIds: string[];
  times: Float64Array;
  values: Float64Array;
  progress: number;
}
export interface ReadingFile {
  sensors: Sensor[];
  notes: string[];
  batches(): AsyncIterable<ReadingBatch>;
}
export interface StreamColumns {
  key: string;
  time: string;
  id?: string;
  timezone: string;
  fields: { column: string; type: 'number' | 'boolean' | 'string' }[];
}
export interface StreamMatch {
  hasKey: boolean;
  hasTime: boolean;
  fields: string[];
  missingFields: string[];
}
export interface RecordBatch {
  records: Record<string, unknown>[];
  lines: number[];
  progress: number;
}
export interface Table {
  columns: string[];
  notes: string[];
  match(stream: StreamColumns): StreamMatch;
  records(stream: StreamColumns): AsyncIterable<RecordBatch>;
}

async function load(source: Source): Promise<string[][]> {
  const data = typeof source === 'string' ? await readFile(source) : source.data;
  return Papa.parse<string[]>(data.toString(), { skipEmptyLines: true }).data;
}

export async function openReadings(source: Source, options: ReadOptions = {}): Promise<ReadingFile> {
  const [header, ...rows] = await load(source);
  const time = Math.max(
    0,
    rows[0].findIndex((cell) => /Z$/.test(cell)),
  );
  const columns = header
    .map((_, at) => at)
    .filter((at) => at !== time && !options.ignore?.includes(header[at]) && Number.isFinite(Number(rows[0][at])));
  const entityId = options.entityId ?? parse(typeof source === 'string' ? source : source.name).name;
  return {
    sensors: columns.map((at) => ({ name: header[at], type: 'number' })),
    notes: [],
    async *batches() {
      yield {
        entityIds: rows.map(() => entityId),
        times: Float64Array.from(rows, (row) => parseInstant(row[time], options.timezone) ?? Number.NaN),
        values: Float64Array.from(rows.flatMap((row) => columns.map((at) => Number.parseFloat(row[at])))),
        progress: 1,
      };
    },
  };
}

export async function openTable(source: Source, options: ReadOptions = {}): Promise<Table> {
  const [columns, ...rows] = await load(source);
  return {
    columns,
    notes: [],
    match(stream) {
      const wanted = stream.fields.map((field) => field.column);
      return {
        hasKey: columns.includes(stream.key),
        hasTime: columns.includes(stream.time),
        fields: wanted.filter((name) => columns.includes(name)),
        missingFields: wanted.filter((name) => !columns.includes(name)),
      };
    },
    async *records(stream) {
      const records = rows.map((row) => {
        const cell = (name: string): string | undefined => row[columns.indexOf(name)];
        const timeMs = parseInstant(cell(stream.time), options.timezone ?? stream.timezone);
        const record: Record<string, unknown> = {
          [stream.time]: timeMs === null ? cell(stream.time) : isoTime(timeMs),
        };
        const key = options.entityId ?? cell(stream.key);
        if (key !== undefined) record[stream.key] = key;
        if (stream.id) record[stream.id] = cell(stream.id);
        for (const { column, type } of stream.fields) {
          const text = cell(column);
          if (!text) record[column] = null;
          else if (type === 'boolean') record[column] = /^(true|1)$/i.test(text);
          else record[column] = type === 'number' && Number.isFinite(Number(text)) ? Number(text) : text;
        }
        return record;
      });
      yield { records, lines: rows.map((_, at) => at + 2), progress: 1 };
    },
  };
}
