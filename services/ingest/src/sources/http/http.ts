import { MAX_BODY_BYTES, type Receipt, type Retention, ROUTES, type UploadQuery } from '@portent/contracts';
import { named, PortentError } from '@portent/errors';
import { formatOf, streamInfo } from '@portent/ingestion';
import type { Router } from '@portent/runtime';
import { MAX_EXCERPT_LENGTH } from '../../intake/input-monitor.ts';
import type { Intake } from '../../intake/intake.ts';
import { commit } from '../../intake/intake.ts';
import { admitted, type CleanedRequest, cleanRecords, cleanUpload } from '../../intake/requests.ts';
import { openUploadedTable, refuseTableOptions } from '../../uploaded-table.ts';
import type { Source } from '../source.ts';
import { retentionNotes } from './retention-notes.ts';

export const http: Source = {
  name: 'http',
  start: ({ router, project }, intakes) => serveReadings(router, project.retention, intakes),
};

function serveReadings(router: Router, retention: Retention, intakes: ReadonlyMap<string, Intake>): void {
  router.on(ROUTES.sendReadings, ({ params, query, request, readBody }) => {
    const intake = named('stream', params.stream, intakes);
    const { history, more } = query;
    if (more && !history) throw new PortentError('invalid', 'The parameter "more" is for history. Add history=true.');

    async function take(): Promise<Receipt> {
      const body = await readBody(MAX_BODY_BYTES);
      const message = body.toString('utf8', 0, MAX_EXCERPT_LENGTH);
      const refuse = (reason: string) => intake.monitor.refuse([{ origin: 'HTTP', reason, message }]);
      const cleaned = await clean(intake, body, request.headers['content-type'], query).catch(async (error) => {
        if (error instanceof PortentError) await refuse(error.message);
        throw error;
      });
      const { accepted, rejected, rejectedCount, quarantined, notes } = cleaned;
      notes.push(...retentionNotes(retention, cleaned.oldestMs, intake.log.watermarkMs, history));
      await commit(intake, cleaned, query);
      const [first] = rejected;
      if (first) await refuse(first.index > 0 ? `reading ${first.index + 1}: ${first.reason}` : first.reason);
      return {
        accepted,
        rejected,
        ...(rejectedCount > rejected.length && { rejected_count: rejectedCount }),
        ...(quarantined > 0 && { quarantined }),
        ...(notes.length > 0 && { notes }),
      };
    }
    return admitted([intake], take, query);
  });
}

async function clean(
  intake: Intake,
  body: Buffer,
  contentType: string | undefined,
  { history, more: _more, ...query }: UploadQuery,
): Promise<CleanedRequest> {
  const format = formatOf(contentType, body);
  if (format !== 'table') {
    refuseTableOptions(query);
    return cleanUpload(intake, { body, format, history }, body.length);
  }
  const { batches, notes } = await openUploadedTable(streamInfo(intake.log.stream), body, contentType, query);
  const cleaned = await cleanRecords(intake, () => batches, history);
  cleaned.notes.push(...notes);
  return cleaned;
}
