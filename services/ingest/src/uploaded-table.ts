import { ARRIVAL_TIME, MAX_BODY_BYTES, type ReadQuery } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { openTable, readOptionsOf, type StreamColumns } from '@portent/files';
import type { Batches } from '@portent/ingestion';

export function refuseTableOptions(query: ReadQuery): void {
  const [option] = Object.keys(query);
  if (option)
    throw new PortentError('invalid', `The parameter "${option}" is for CSV, and this body is JSON. Leave it out.`);
}

/** The rows of a body that is CSV or another table, keyed by the target's columns. `notes` grows as they are read. */
export async function openUploadedTable(
  target: StreamColumns & { name: string },
  body: Buffer,
  contentType: string | undefined,
  query: ReadQuery,
): Promise<{ batches: Batches; notes: string[] }> {
  const options = { ...readOptionsOf(query, contentType), maxExpandedBytes: 8 * MAX_BODY_BYTES };
  const table = await openTable({ name: 'the body', data: body }, options);
  const { hasKey, hasTime, fields } = table.match(target);
  const lacks = (what: string) =>
    new PortentError('invalid', `The body has ${what}. Its columns are: ${table.columns.join(', ')}.`);
  if (fields.length === 0) throw lacks(`none of the fields of ${target.name}, such as "${target.fields[0].column}"`);
  if (!hasTime && target.time !== ARRIVAL_TIME)
    throw lacks(
      `no column "${target.time}" for the time; name another with ?time_column=NAME, or pass ?start=TIME&step=DURATION if it has no dates`,
    );
  if (!hasKey && !query.entity_id)
    throw lacks(`no column "${target.key}" to name the entity; add one, or pass ?entity_id=ID`);
  return { batches: table.records(target), notes: table.notes };
}
