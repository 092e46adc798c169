import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type ErrorKind, PortentError } from '@portent/errors';
import pLimit from 'p-limit';
import type { Cleaned } from './clean-upload.ts';
import type { CleanerStream } from './cleaner.ts';

export interface Job {
  stream: CleanerStream;
  partitions: number;
  body: Uint8Array;
  format: 'json' | 'ndjson';
  arrivalMs: number;
  history: boolean;
}

export type Reply = Cleaned | { kind: ErrorKind; message: string };

/** With room for a whole body's parsed objects, they die young and are never copied. */
const YOUNG_GENERATION_MB = 192;

/** Parses and cleans JSON in another thread, in order of arrival. It is a third of the work that a reading makes. */
export class CleaningThread {
  #worker: Worker | undefined;
  readonly #inTurn = pLimit(1);

  /** The body's memory may move to the thread, after which the caller cannot read it. */
  clean({ stream, ...job }: Job): Promise<Cleaned> {
    return this.#inTurn(async () => {
      const worker = this.#worker ?? this.#start();
      // Formulas are closures, which cannot cross to a thread, and cleaning needs none.
      const { name, key, time, id, timezone, maxAheadMs, maxBehindMs, noDataMs, measured, fields } = stream;
      const plain = { name, key, time, id, timezone, maxAheadMs, maxBehindMs, noDataMs, measured, fields };
      const { buffer, length } = job.body;
      worker.postMessage({ ...job, stream: plain }, buffer.byteLength === length ? [buffer as ArrayBuffer] : []);
      const [reply]: Reply[] = await once(worker, 'message');
      if ('kind' in reply) throw new PortentError(reply.kind, reply.message);
      for (const message of reply.messages) {
        message.value = Buffer.from(message.value.buffer, message.value.byteOffset, message.value.length);
      }
      return reply;
    });
  }

  #start(): Worker {
    const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB };
    const worker = new Worker(new URL('./ingest-worker.js', import.meta.url), { resourceLimits });
    worker.on('error', () => {
      this.#worker = undefined;
    });
    this.#worker = worker;
    return worker;
  }

  close(): Promise<unknown> {
    return this.#inTurn(() => {
      const ended = this.#worker?.terminate();
      this.#worker = undefined;
      return ended;
    });
  }
}
