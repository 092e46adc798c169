// The file that --out names.
import { closeSync, openSync, statSync } from 'node:fs';
import { extname } from 'node:path';
import { TrainingFormat } from '@portent/contracts';
import { codeOf, messageOf, PortentError } from '@portent/errors';

const ALIASES: Record<string, TrainingFormat> = { pq: 'parquet', jsonl: 'ndjson' };

export interface Target {
  path: string;
  /** Takes the name only once it is whole. */
  partial: string;
  format: TrainingFormat;
}

export function prepareTarget(path: string): Target {
  const ending = extname(path).slice(1).toLowerCase();
  const format = TrainingFormat.safeParse(ALIASES[ending] ?? ending).data;
  if (!format) throw new PortentError('invalid', 'The name after --out must end in .csv, .parquet or .ndjson.');
  const partial = `${path}.${process.pid}.partial`;
  try {
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw new Error('it is a folder');
    closeSync(openSync(partial, 'w'));
  } catch (error) {
    throw new PortentError(
      'invalid',
      `Cannot write ${path}: ${codeOf(error) === 'ENOENT' ? 'there is no such folder' : messageOf(error)}.`,
    );
  }
  return { path, partial, format };
}
