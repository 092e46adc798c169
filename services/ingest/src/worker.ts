import { messageOf, PortentError } from '@portent/errors';
import { Cleaner, cleanBatches, FlatJson, parseRecords } from '@portent/ingestion';
import { decodeText } from '@portent/text/decode';
import { cleanMessages } from './intake/clean-messages.ts';
import type { Job, Reply } from './intake/cleaning-thread.ts';

export default async function clean(job: Job): Promise<Reply> {
  const { stream, partitions, present } = job;
  const { arrivalMs } = present;
  try {
    if ('queues' in job) return cleanMessages(new Cleaner(stream, partitions, { present }), job.queues, arrivalMs);
    const { format, history } = job;
    const body = Buffer.from(job.body.buffer, job.body.byteOffset, job.body.length);
    const cleaner = new Cleaner(stream, partitions, { history, present });
    const flat = new FlatJson(body, cleaner.columns, stream.fields.length);
    const records = flat.read(format);
    const batch = records ? { records, keys: flat.keys } : { records: parseRecords(decodeText(body), format) };
    return await cleanBatches(cleaner, [batch], arrivalMs);
  } catch (error) {
    return { kind: error instanceof PortentError ? error.kind : 'failed', message: messageOf(error) };
  }
}
