import type { Client } from '@portent/client';
import { collectAll } from '@portent/collections';
import { ROUTES, type TableInfo } from '@portent/contracts';
import { named, PortentError, quote } from '@portent/errors';
import { openTable, type ReadOptions, type RecordBatch, Refusals, readUntimedRows } from '@portent/files';
import { type Progress, retryWhileBusy } from '@portent/terminal';

const CELLS_IN_REQUEST = 100_000;

/** Uploads the rows of a file to the feature table or labels of that name. */
export async function uploadTable(
  client: Client,
  name: string,
  path: string,
  { read, progress }: { read: ReadOptions; progress: Progress },
): Promise<{ accepted: number; changed: number; rejected_count: number }> {
  const tables = await collectAll(client.list(ROUTES.listTables));
  const table = named('feature table or labels', name, new Map(tables.map((one) => [one.name, one])));
  const refusals = new Refusals(progress);
  const totals = { accepted: 0, changed: 0 };
  const notes = new Set<string>();

  async function send(body: unknown[], lines: number[]): Promise<void> {
    const receipt = await retryWhileBusy(() =>
      table.kind === 'labels'
        ? client.call(ROUTES.uploadLabels, { params: { name }, body })
        : client.call(ROUTES.uploadFeatureRows, { params: { view: name }, body }),
    );
    for (const { index, reason } of receipt.rejected) refusals.add({ path }, lines[index], reason);
    for (const note of receipt.notes ?? []) notes.add(note);
    totals.accepted += receipt.accepted;
    totals.changed += receipt.changed;
  }

  const { batches, notes: ofFile } = await open(table, path, read);
  const size = Math.min(10_000, Math.ceil(CELLS_IN_REQUEST / (table.fields.length + 2)));
  let held: Pick<RecordBatch, 'records' | 'lines'> = { records: [], lines: [] };
  for await (const { records, lines, progress: share } of batches) {
    held = { records: held.records.concat(records), lines: held.lines.concat(lines) };
    while (held.records.length >= size) await send(held.records.splice(0, size), held.lines.splice(0, size));
    progress.update(`Uploading ${path}`, share);
  }
  if (held.records.length > 0) await send(held.records, held.lines);

  for (const note of [...ofFile, ...notes]) progress.note(`${path}: ${note}`);
  if (totals.accepted === 0) throw new PortentError('invalid', 'No row was accepted.');
  return { ...totals, rejected_count: refusals.count };
}

async function open(
  { time, ...table }: TableInfo,
  path: string,
  read: ReadOptions,
): Promise<{ batches: AsyncIterable<RecordBatch> | RecordBatch[]; notes: string[] }> {
  if (time === undefined) {
    const { notes, ...rows } = await readUntimedRows(path, table, read);
    return { batches: [{ ...rows, progress: 1 }], notes };
  }
  const file = await openTable(path, read);
  const { hasKey, fields, missingFields } = file.match({ ...table, time });
  const lacks = (what: string) =>
    new PortentError('invalid', `${path} has ${what}. Its columns are: ${file.columns.join(', ')}.`);
  if (fields.length === 0) throw lacks(`none of the fields of ${table.name}, such as ${quote(missingFields[0])}`);
  if (!hasKey && read.entityId === undefined)
    throw lacks(
      `no column ${quote(table.key)} to name the ${table.entity}; name one with --entity-column, or pass --entity`,
    );
  if (missingFields.length > 0) file.notes.push(`It lacks ${missingFields.map(quote).join(', ')}, which will be null.`);
  return { batches: file.records({ ...table, time }), notes: file.notes };
}
