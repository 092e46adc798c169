import { MAX_BODY_BYTES } from '@portent/contracts';
import { readList } from '@portent/files';
import { formatOf, idColumnsOf, isRecord, parseRecords } from '@portent/ingestion';
import type { EntityKind, Project } from '@portent/project';
import { decodeText } from '@portent/text/decode';

/** The records of a bulk upload: JSON (also as `{items}`), NDJSON, or any table that the file reader takes. */
export async function readEntityList(
  project: Project,
  kind: EntityKind,
  source: { name: string; data: Buffer },
  contentType?: string,
): Promise<{ records: unknown[]; notes: string[] }> {
  const format = formatOf(contentType, source.data);
  if (format === 'table') {
    const values = [...kind.attributes].map(([name, { type }]) => ({ name, type }));
    return readList(source, { ids: idColumnsOf(project, kind), values }, { maxExpandedBytes: MAX_BODY_BYTES });
  }
  const records = parseRecords(decodeText(source.data), format);
  const [first] = records;
  return {
    records: records.length === 1 && isRecord(first) && Array.isArray(first.items) ? first.items : records,
    notes: [],
  };
}
