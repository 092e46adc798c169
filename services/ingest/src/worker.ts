import { parentPort } from 'node:worker_threads';
import { messageOf, PortentError } from '@portent/errors';
import { decodeText } from '@portent/project';
import { cleanBatches } from './accept/clean-upload.ts';
import { Cleaner } from './accept/cleaner.ts';
import type { Job, Reply } from './accept/cleaning-thread.ts';
import { parseRecords } from './accept/json-records.ts';
import { cleanMessages } from './topic/clean-messages.ts';
import { unpackQueue } from './topic/packed-queues.ts';

async function clean(job: Job): Promise<Reply> {
  const { stream, partitions, arrivalMs } = job;
  try {
    if ('queues' in job) return cleanMessages(new Cleaner(stream, partitions), job.queues.map(unpackQueue), arrivalMs);
    const { body, format, history } = job;
    const records = parseRecords(decodeText(Buffer.from(body.buffer, body.byteOffset, body.length)), format);
    return await cleanBatches(new Cleaner(stream, partitions, { history }), [{ records }], arrivalMs);
  } catch (error) {
    return { kind: error instanceof PortentError ? error.kind : 'failed', message: messageOf(error) };
  }
}

parentPort?.on('message', async (job: Job) => parentPort?.postMessage(await clean(job)));
