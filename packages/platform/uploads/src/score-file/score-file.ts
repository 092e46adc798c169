import { createWriteStream, renameSync, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Client } from '@portent/client';
import { type Manifest, ROUTES, type Scalar } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { openRows, type ReadOptions } from '@portent/files';
import { Progress, retryWhileBusy } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { prepareTarget } from '../output-file.ts';
import { FileColumns, type TimeFlags } from './file-columns.ts';
import { type Answer, encoderOf } from './file-output.ts';

const ROWS_IN_REQUEST = 2000;
/** Half of an invocation's limit. */
const BYTES_IN_REQUEST = 2 * 2 ** 20;

export interface ScoreFileOptions extends TimeFlags {
  /** Without it, the rows go to standard output as CSV. */
  out?: string;
  factors: boolean;
}

/** The version that is released at the start scores every row, and no experiment takes part. */
export async function scoreRows(
  client: Client,
  name: string,
  path: string,
  flags: ScoreFileOptions,
  read: ReadOptions,
) {
  const { out, factors: withFactors } = flags;
  const model = await client.call(ROUTES.getColumns, { params: { name } });
  const version = model.model_version;
  const { manifest } = await client.call(ROUTES.getVersion, { params: { name, version } });
  let columns!: FileColumns;
  const file = await openRows(
    path,
    (offered) => {
      columns = new FileColumns(model, offered, flags, read);
      return { time: columns.time, keys: columns.keys, timezone: model.timezone };
    },
    { ...read, knownNames: [...model.columns.map((column) => column.name), ...(read.entityColumn?.split(',') ?? [])] },
  );

  const target = out === undefined ? undefined : prepareTarget(out);
  const encoder = encoderOf(target?.format ?? 'csv', file.columns, manifest as Manifest, withFactors);
  const progress = new Progress();
  const totals = { model_id: name, model_version: version, rows: 0, scored: 0, lacking_inputs: 0 };
  let firstError: string | undefined;
  async function* scored(): AsyncGenerator<string | Uint8Array> {
    for await (const batch of file.batches) {
      if (batch.cells.length === 0) continue;
      const rows = columns.rowsOf(batch, file.columns);
      const asked = { name, query: { version, with_factors: withFactors }, columns: columns.names };
      const answered = (
        await invoke(
          client,
          asked,
          rows.filter((row) => typeof row !== 'string'),
        )
      ).values();
      const answers = rows.map((row) =>
        typeof row === 'string' ? { prediction: null, error: row } : (answered.next().value as Answer),
      );
      for (const { error, stale = [], missing = [] } of answers) {
        totals.rows++;
        if (error) firstError ??= `In row ${totals.rows}, ${error}.`;
        else totals.scored++;
        if (!error && stale.length + missing.length > 0) totals.lacking_inputs++;
      }
      if (target) progress.update(`Scoring ${path}: ${formatCount(totals.rows, 'row')}`);
      yield encoder.add(batch.cells, answers);
    }
    yield encoder.finish();
  }

  try {
    await (target
      ? pipeline(scored, createWriteStream(target.partial))
      : pipeline(scored, process.stdout, { end: false }));
    for (const note of [...columns.notes, ...file.notes]) progress.note(`${path}: ${note}`);
    if (totals.scored === 0) throw new PortentError('invalid', `No row got a prediction. ${firstError}`);
    if (target) renameSync(target.partial, target.path);
  } finally {
    progress.clear();
    if (target) rmSync(target.partial, { force: true });
  }
  return { totals, firstError };
}

interface Asked {
  name: string;
  query: { version: number; with_factors: boolean };
  columns: string[];
}

async function invoke(client: Client, asked: Asked, data: (Scalar | null)[][]): Promise<Answer[]> {
  const { name, query, columns } = asked;
  if (data.length === 0) return [];
  if (
    data.length > ROWS_IN_REQUEST ||
    (data.length > 1 && Buffer.byteLength(JSON.stringify(data)) > BYTES_IN_REQUEST)
  ) {
    const half = data.length >> 1;
    return (await invoke(client, asked, data.slice(0, half))).concat(await invoke(client, asked, data.slice(half)));
  }
  return retryWhileBusy(async () => {
    const { predictions, details, degraded } = await client.call(ROUTES.invoke, {
      params: { name },
      query,
      body: { dataframe_split: { columns, data } },
    });
    // Defaults would stand in for features that exist.
    if (degraded) throw new PortentError('unavailable', 'The database did not give the features in time.');
    return details.map((one, at) => ({ ...one, prediction: predictions[at] as number | null }));
  });
}
