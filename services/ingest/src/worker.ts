import { messageOf, PortentError } from '@portent/errors';
import { Cleaner, cleanBatches } from '@portent/ingestion';
import { cleanMessages } from './intake/clean-messages.ts';
import type { Job, Reply } from './intake/cleaning-pool.ts';
import { parseUpload } from './intake/parse-upload.ts';

export default async function clean(job: Job): Promise<Reply> {
  const { stream, partitions, present } = job;
  const { arrivalMs } = present;
  try {
    if ('queues' in job) return cleanMessages(new Cleaner(stream, partitions, { present }), job.queues, arrivalMs);
    const cleaner = new Cleaner(stream, partitions, { history: job.history, present });
    return await cleanBatches(cleaner, [parseUpload(cleaner, job)], arrivalMs);
  } catch (error) {
    return { kind: error instanceof PortentError ? error.kind : 'failed', message: messageOf(error) };
  }
}
