// The rows that a training set adds features to: an uploaded table, or stored labels.
import { createWriteStream } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { MAX_TRAINING_UPLOAD_BYTES } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import { fromValue } from '@portent/expressions';
import type { TableFilter, TableStore } from '@portent/feature-store';
import type { RowBatch, RowFile } from '@portent/files';
import { isoTime } from '@portent/time';

const LABELS_AT_ONCE = 5000;

/** To a file, so that its size costs no memory. Returns the number of bytes. */
export async function spoolBody(request: IncomingMessage, path: string): Promise<number> {
  const tooLarge = new PortentError(
    'too-large',
    `The rows are over the limit of ${MAX_TRAINING_UPLOAD_BYTES / 1024 ** 3} GB. Send them gzipped, as Parquet, or in parts.`,
  );
  if (Number(request.headers['content-length']) > MAX_TRAINING_UPLOAD_BYTES) throw tooLarge;
  let size = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of request.iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > MAX_TRAINING_UPLOAD_BYTES) throw tooLarge;
      yield chunk;
    }
  }
  await pipeline(counted, createWriteStream(path)).catch((error) => {
    request.resume();
    throw request.errored ? new PortentError('invalid', 'The connection closed before the body had ended.') : error;
  });
  return size;
}

/** The labels as they stand now, by time and then entity. */
export async function labelInput(
  store: TableStore,
  keys: string[],
  range: Pick<TableFilter, 'fromMs' | 'toMs'>,
): Promise<RowFile> {
  const { name, key, features } = store.table;
  const columns = ['entity_id', 'time', ...features.map((feature) => feature.name)];
  const keyColumns = keys.map((wanted) => {
    const at = wanted === key ? 0 : columns.indexOf(wanted);
    if (at >= 0) return at;
    throw new PortentError(
      'invalid',
      `The labels ${name} have no column ${quote(wanted)}. ${suggest(wanted, columns)}`,
    );
  });
  const generation = await store.generation();

  async function* batches(): AsyncGenerator<RowBatch> {
    for (let after: TableFilter['after']; ; ) {
      const labels = await store.list({ ...range, generation, after, limit: LABELS_AT_ONCE });
      const last = labels.at(-1);
      if (!last && !after)
        throw new PortentError(
          'invalid',
          `There are no labels of ${name} to make rows of. Upload some, or widen the range.`,
        );
      if (!last) return;
      after = [last.timeMs, last.entityId];
      const cells = labels.map(({ entityId, timeMs, values }) => [
        entityId,
        isoTime(timeMs),
        ...features.map(({ type }, at) => String(fromValue(values[at], type) ?? '')),
      ]);
      const timesMs = labels.map(({ timeMs }) => timeMs);
      yield { cells, timesMs, keys: keyColumns.map((at) => cells.map((row) => row[at] || null)) };
    }
  }
  const types: RowFile['types'] = ['string', undefined, ...features.map(({ type }) => type)];
  return { columns, types, timeAt: 1, notes: [], batches: batches() };
}
