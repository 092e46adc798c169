import { MAX_BODY_BYTES, type Receipt, ROUTES, type UploadQuery } from '@portent/contracts';
import { type Database, pageOfNamed } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { decodeText } from '@portent/project';
import type { Router } from '@portent/runtime';
import { holdReadings } from '../entities/quarantine.ts';
import { type Cleaned, cleanBatches } from './clean-upload.ts';
import { Cleaner } from './cleaner.ts';
import type { CleaningThread } from './cleaning-thread.ts';
import { type BodyFormat, formatOf, parseRecords } from './json-records.ts';
import { streamInfo } from './stream-info.ts';
import type { StreamLog } from './stream-log.ts';
import { openUploadedTable } from './upload.ts';

/** A smaller body is cleaned sooner than it could be handed over. */
const BYTES_FOR_THREAD = 64 * 1024;

interface Needs {
  logs: ReadonlyMap<string, StreamLog>;
  database: Database;
  directory: EntityDirectory;
  thread: CleaningThread;
  count(labels: { stream: string; outcome: string }, by: number): void;
}

interface Upload {
  body: Buffer;
  format: BodyFormat;
  contentType?: string;
  query: UploadQuery;
}

export function serveReadings(router: Router, { logs, database, directory, thread, count }: Needs): void {
  router.on(ROUTES.listStreams, async ({ query }) => {
    const streams = [...logs.values()].map(({ stream }) => streamInfo(stream));
    return pageOfNamed(streams, query, ({ name }) => name);
  });

  router.on(ROUTES.sendReadings, async ({ params, query, request, readBody }): Promise<Receipt> => {
    const log = named('stream', params.stream, logs);
    log.requestsInProgress++;
    try {
      const body = await readBody(MAX_BODY_BYTES);
      const contentType = request.headers['content-type'];
      const { cleaned, quarantined = 0 } = await clean(log, {
        body,
        format: formatOf(contentType, body),
        contentType,
        query,
      });
      const { accepted, rejected, rejectedCount, notes } = cleaned;
      await log.append(cleaned, { accepted, rejected: rejectedCount, quarantined, released: 0 });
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
      log.requestsInProgress--;
    }
  });

  async function clean(
    { stream, topics: { partitions } }: StreamLog,
    { body, format, contentType, query }: Upload,
  ): Promise<{ cleaned: Cleaned; quarantined?: number }> {
    const arrivalMs = Date.now();
    const quarantines = stream.entity.unknown === 'quarantine';
    if (format !== 'table') {
      const [option] = Object.keys(query);
      if (option)
        throw new PortentError('invalid', `The parameter "${option}" is for CSV, and this body is JSON. Leave it out.`);
      // Quarantine needs the directory, which lives in this thread.
      if (body.length >= BYTES_FOR_THREAD && !quarantines)
        return { cleaned: await thread.clean({ stream, partitions, body, format, arrivalMs }) };
    }

    const { batches, notes } =
      format === 'table'
        ? await openUploadedTable(stream, body, contentType, query)
        : { batches: [{ records: parseRecords(decodeText(body), format) }], notes: [] };
    if (quarantines) await directory.refresh();
    const admits = quarantines ? (entityId: string) => directory.isKnown(stream.entity, entityId) : undefined;
    const cleaner = new Cleaner(stream, partitions, admits);
    const cleaned = await cleanBatches(cleaner, batches, arrivalMs);
    cleaned.notes.push(...notes);
    return { cleaned, quarantined: await holdReadings(database, stream, cleaner.held, arrivalMs) };
  }
}
