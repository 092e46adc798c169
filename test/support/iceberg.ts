import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './portent.ts';
import { python } from './python.ts';

type Environment = Record<string, string>;

export interface Scan {
  /** The table's folder or URL, or one of its metadata files. */
  location: string;
  snapshotId?: number;
  /** In PyIceberg's syntax, such as `time >= '2024-05-01T00:00:00+00:00'`. */
  filter?: string;
}

export interface TableContents {
  /** In no particular order. Times are ISO strings with milliseconds, and a null list of structs reads as []. */
  rows: Record<string, unknown>[];
  plannedFiles: number;
  columns: string[];
  properties: Record<string, string>;
  /** Oldest first. A summary holds the `operation`. */
  snapshots: { id: number; timestampMs: number; summary: Record<string, string> }[];
}

/** What PyIceberg finds in a table. */
export async function readTable(
  location: string,
  { environment, ...scan }: Omit<Scan, 'location'> & { environment?: Environment } = {},
): Promise<TableContents> {
  return (await readTables([{ location, ...scan }], environment))[0];
}

/** Several scans for one start of Python, which takes longer than they do. */
export async function readTables(scans: Scan[], environment: Environment = {}): Promise<TableContents[]> {
  if (scans.some(({ location }) => location.startsWith('s3:')) && !environment.AWS_ENDPOINT_URL) {
    throw new Error('Pass the environment of the local S3 server.');
  }
  const output = join(scratchFolder(), 'scans.json');
  const settings = { ...environment, AWS_EC2_METADATA_DISABLED: 'true' };
  await python(['test/python/read_iceberg.py', JSON.stringify(scans), output], settings);
  return JSON.parse(readFileSync(output, 'utf8'));
}
