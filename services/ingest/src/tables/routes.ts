import { MAX_BODY_BYTES, type ReadQuery, ROUTES, type TableInfo, type TableReceipt } from '@portent/contracts';
import { type Database, pageOfNamed } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import { EntityStore, TableStore } from '@portent/feature-store';
import { readOptionsOf, readUntimedRows } from '@portent/files';
import { type Batches, formatOf, parseRecords } from '@portent/ingestion';
import type { Project, Table } from '@portent/project';
import type { Exchange, Router } from '@portent/runtime';
import { decodeText } from '@portent/text/decode';
import { openUploadedTable, refuseTableOptions } from '../uploaded-table.ts';
import { checkRows } from './rows.ts';

type Upload = Pick<Exchange<typeof ROUTES.uploadLabels>, 'query' | 'request' | 'readBody'>;

export function serveTableUploads(router: Router, project: Project, database: Database): void {
  router.on(ROUTES.listTables, async ({ query }) =>
    pageOfNamed([...project.tables.values(), ...project.labels.values()].map(tableInfo), query, ({ name }) => name),
  );
  router.on(ROUTES.uploadLabels, (exchange) => upload(named('labels', exchange.params.name, project.labels), exchange));
  router.on(ROUTES.uploadFeatureRows, (exchange) => {
    const { view } = exchange.params;
    const stream = project.views.get(view)?.stream.name;
    if (stream) throw new PortentError('invalid', `${view} is computed from readings. Send them to ${stream}.`);
    return upload(named('feature table', view, project.tables), exchange);
  });

  async function upload(table: Table, { query, request, readBody }: Upload): Promise<TableReceipt> {
    const { batches, notes } = await open(
      table,
      await readBody(MAX_BODY_BYTES),
      request.headers['content-type'],
      query,
    );
    const nowMs = Date.now();
    const { rows, accepted, rejected, rejectedCount } = await checkRows(table, batches, nowMs);
    if (accepted > rows.length) {
      const same = table.time === undefined ? 'entity' : 'entity and time';
      notes.push(`Some rows have the same ${same} as an earlier one, and the last of them holds.`);
    }
    await new EntityStore(database, table.entity.name).register([...new Set(rows.map((row) => row.entityId))]);
    const changed = await (await TableStore.open(database, table)).upload(rows, nowMs);
    return {
      accepted,
      changed,
      rejected,
      ...(rejectedCount > rejected.length && { rejected_count: rejectedCount }),
      ...(notes.length > 0 && { notes }),
    };
  }
}

function tableInfo({ name, kind, entity, key, time, timezone, features }: Table): TableInfo {
  const fields = features.map(({ name, column, type, unit }) => ({ name, column, type, unit }));
  return { name, kind, entity: entity.name, key, time, timezone, fields };
}

async function open(
  table: Table,
  body: Buffer,
  contentType: string | undefined,
  query: ReadQuery,
): Promise<{ batches: Batches; notes: string[] }> {
  const format = formatOf(contentType, body);
  if (format !== 'table') {
    refuseTableOptions(query);
    return { batches: [{ records: parseRecords(decodeText(body), format) }], notes: [] };
  }
  const { time, ...info } = tableInfo(table);
  if (time !== undefined) return openUploadedTable({ ...info, time }, body, contentType, query);
  const options = { ...readOptionsOf(query, contentType), maxExpandedBytes: 8 * MAX_BODY_BYTES };
  const { notes, ...batch } = await readUntimedRows({ name: 'the body', data: body }, info, options);
  return { batches: [batch], notes };
}
