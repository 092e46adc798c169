import { MAX_BODY_BYTES, type Receipt, type Retention, ROUTES, type UploadQuery } from '@portent/contracts';
import { named, PortentError } from '@portent/errors';
import { type BodyFormat, type Cleaned, cleanBatches, formatOf, parseRecords } from '@portent/ingestion';
import type { Router } from '@portent/runtime';
import { decodeText } from '@portent/text/decode';
import { holdReadings, openCleaner } from '../../entities/quarantine.ts';
import { isForThread } from '../../intake/cleaning-thread.ts';
import type { Intake } from '../../intake/intake.ts';
import { openUploadedTable, refuseTableOptions } from '../../uploaded-table.ts';
import type { Source } from '../source.ts';
import { retentionNotes } from './retention-notes.ts';

interface Upload {
  body: Buffer;
  format: BodyFormat;
  contentType?: string;
  query: UploadQuery;
}

export const http: Source = {
  name: 'http',
  start: ({ router, project }, intakes) => serveReadings(router, project.retention, intakes),
};

function serveReadings(router: Router, retention: Retention, intakes: ReadonlyMap<string, Intake>): void {
  router.on(ROUTES.sendReadings, async ({ params, query, request, readBody }): Promise<Receipt> => {
    const intake = named('stream', params.stream, intakes);
    const { log, count } = intake;
    const { history, more } = query;
    if (more && !history) throw new PortentError('invalid', 'The parameter "more" is for history. Add history=true.');
    if (!log.hasRoom())
      throw new PortentError(
        'overloaded',
        `Readings of ${params.stream} come faster than Portent can process them. Nothing of this request was kept; send it again in a second.`,
      );
    const live = history ? 0 : 1;
    log.requestsInProgress += live;
    try {
      const body = await readBody(MAX_BODY_BYTES);
      const contentType = request.headers['content-type'];
      const { cleaned, quarantined = 0 } = await clean(intake, {
        body,
        format: formatOf(contentType, body),
        contentType,
        query,
      });
      const { accepted, rejected, rejectedCount, notes } = cleaned;
      notes.push(...retentionNotes(retention, cleaned.oldestMs, log.watermarkMs, history));
      const counted = { accepted, rejected: rejectedCount, quarantined, released: 0 };
      await (history ? log.appendHistory(cleaned.messages, counted, { more }) : log.append(cleaned, counted));
      count({ stream: params.stream, outcome: 'accepted' }, accepted);
      count({ stream: params.stream, outcome: 'rejected' }, rejectedCount);
      return {
        accepted,
        rejected,
        ...(rejectedCount > rejected.length && { rejected_count: rejectedCount }),
        ...(quarantined > 0 && { quarantined }),
        ...(notes.length > 0 && { notes }),
      };
    } finally {
      log.requestsInProgress -= live;
    }
  });
}

async function clean(
  { log, database, directory, thread }: Intake,
  { body, format, contentType, query: { history, more: _more, ...query } }: Upload,
): Promise<{ cleaned: Cleaned; quarantined?: number }> {
  const {
    stream,
    topics: { partitions },
  } = log;
  const arrivalMs = Date.now();
  const present = { arrivalMs, watermarkMs: log.watermarkMs };
  if (format !== 'table') {
    refuseTableOptions(query);
    if (isForThread(stream, body.length))
      return { cleaned: await thread.cleanUpload({ stream, partitions, present }, { body, format, history }) };
  }

  const { batches, notes } =
    format === 'table'
      ? await openUploadedTable({ ...stream, fields: stream.measured }, body, contentType, query)
      : { batches: [{ records: parseRecords(decodeText(body), format) }], notes: [] };
  const cleaner = await openCleaner(log, directory, present, history);
  const cleaned = await cleanBatches(cleaner, batches, arrivalMs);
  cleaned.notes.push(...notes);
  return { cleaned, quarantined: await holdReadings(database, cleaner, arrivalMs) };
}
