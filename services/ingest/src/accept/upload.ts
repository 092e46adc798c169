import { MAX_BODY_BYTES, type UploadQuery } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { openTable } from '@portent/files';
import type { Stream } from '@portent/project';
import type { Batches } from './clean-upload.ts';

/** The rows of a body that is CSV or another table, keyed by the stream's columns. `notes` grows as they are read. */
export async function openUploadedTable(
  stream: Stream,
  body: Buffer,
  contentType: string | undefined,
  query: UploadQuery,
): Promise<{ batches: Batches; notes: string[] }> {
  const table = await openTable(
    { name: 'the body', data: body },
    {
      entityId: query.entity,
      entityColumn: query.entity_column,
      timeColumn: query.time_column,
      timezone: query.timezone,
      dateOrder: query.date_order,
      decimal: query.decimal,
      delimiter: query.delimiter,
      encoding: query.encoding ?? /charset="?((?!utf-?8)[\w-]+)/i.exec(contentType ?? '')?.[1],
      maxExpandedBytes: 8 * MAX_BODY_BYTES,
      spelling: 'query',
    },
  );
  const columns = { ...stream, fields: stream.measured };
  const { hasKey, hasTime, fields } = table.match(columns);
  const lacks = (what: string) =>
    new PortentError('invalid', `The body has ${what}. Its columns are: ${table.columns.join(', ')}.`);
  if (fields.length === 0) throw lacks(`none of the sensors of ${stream.name}, such as "${stream.measured[0].column}"`);
  if (!hasTime) throw lacks(`no column "${stream.time}" for the time; name another with ?time_column=NAME`);
  if (!hasKey && !query.entity)
    throw lacks(`no column "${stream.key}" to name the entity; add one, or pass ?entity=ID`);
  return { batches: table.records(columns), notes: table.notes };
}
