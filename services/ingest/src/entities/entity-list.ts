import { MAX_BODY_BYTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { readTextRows } from '@portent/files';
import { decodeText, type EntityKind, type Project } from '@portent/project';
import { formatOf, parseRecords } from '../accept/json-records.ts';
import { isRecord } from '../accept/values.ts';
import { idColumnsOf } from './changes.ts';

/** The records of a bulk upload: JSON (also as `{items}`), NDJSON, or CSV whose headers may be in any case. */
export async function readEntityList(
  project: Project,
  kind: EntityKind,
  body: Buffer,
  contentType?: string,
): Promise<unknown[]> {
  const format = formatOf(contentType, body);
  if (format !== 'table') {
    const records = parseRecords(decodeText(body), format);
    const [first] = records;
    return records.length === 1 && isRecord(first) && Array.isArray(first.items) ? first.items : records;
  }

  const fold = (name: string) =>
    name
      .trim()
      .toLowerCase()
      .replace(/[\s-]+/g, '_');
  const names = new Map([...idColumnsOf(project, kind), ...kind.attributes.keys()].map((name) => [fold(name), name]));
  const idColumns = idColumnsOf(project, kind);
  const isHeader = (cells: string[]) => cells.some((cell) => idColumns.map(fold).includes(fold(cell)));
  const rows = await readTextRows({ name: 'the list', data: body }, isHeader, {
    spelling: 'query',
    maxExpandedBytes: MAX_BODY_BYTES,
  });
  if (!rows)
    throw new PortentError(
      'invalid',
      `The list has no header with a column for the id. Call it ${idColumns.join(' or ')}.`,
    );
  return rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([column, text]) => [names.get(fold(column)) ?? column, text])),
  );
}
