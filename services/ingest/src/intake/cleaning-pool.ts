import { availableParallelism } from 'node:os';
import type { TimePrecision } from '@portent/contracts';
import { type ErrorKind, PortentError } from '@portent/errors';
import type { Cleaned, CleanerStream, Frames, Present } from '@portent/ingestion';
import { cleanerStreamOf } from '@portent/ingestion';
import type { Stream } from '@portent/project';
import { Tinypool } from 'tinypool';
import type { CleanedMessages } from './clean-messages.ts';
import { inOrderOfCalls } from './in-order.ts';
import type { PackedQueues } from './packed-queues.ts';

interface Setting {
  stream: CleanerStream;
  partitions: number;
  present: Present;
}

export type Upload = { history: boolean } & (
  | { body: Uint8Array; format: 'json' | 'ndjson' }
  | { lines: string[]; precision: TimePrecision }
);

export type Job = Setting & (Upload | { queues: PackedQueues });
export type Reply<Result = Cleaned | CleanedMessages> = Result | { kind: ErrorKind; message: string };

/** The young generation has room for a whole body's parsed objects, so that the collector never copies them. */
const YOUNG_GENERATION_MB = 192;
/** One core is left to the main thread, which cannot take on the readings of more threads than these. */
const THREADS = Math.max(1, Math.min(4, availableParallelism() - 1));
/** A thread beyond the first ends after this long without work, and frees its memory. */
const IDLE_MS = 60_000;
/** Less is cleaned sooner than it could be handed over. */
const BYTES_FOR_THREAD = 64 * 1024;

/** Quarantine needs the directory, which lives in the main thread. */
export function isForThread({ entity }: Stream, bytes: number): boolean {
  return bytes >= BYTES_FOR_THREAD && entity.unknown !== 'quarantine';
}

/** Parses and cleans readings in other threads. */
export class CleaningPool {
  #pool: Tinypool | undefined;
  /** A job that overtook an earlier one of its stream would move the watermark, and could make that one's readings late. */
  readonly #inOrder = inOrderOfCalls();

  /** The body's memory may move to the thread, after which the caller cannot read it. */
  cleanUpload(setting: Setting, upload: Upload): Promise<Cleaned> {
    if ('lines' in upload) return this.#ask({ ...setting, ...upload }, []);
    const { buffer, length } = upload.body;
    return this.#ask({ ...setting, ...upload }, buffer.byteLength === length ? [buffer as ArrayBuffer] : []);
  }

  cleanMessages(setting: Setting, queues: PackedQueues): Promise<CleanedMessages> {
    return this.#ask({ ...setting, queues }, [queues.bytes.buffer]);
  }

  async #ask<Result extends Frames>(job: Job, transferList: ArrayBuffer[]): Promise<Result> {
    this.#pool ??= new Tinypool({
      filename: new URL('./ingest-worker.js', import.meta.url).href,
      minThreads: 1,
      maxThreads: THREADS,
      idleTimeout: IDLE_MS,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    const stream = cleanerStreamOf(job.stream);
    const reply: Reply<Result> = await this.#inOrder(
      job.stream.name,
      this.#pool.run({ ...job, stream }, { transferList }),
    );
    if ('kind' in reply) throw new PortentError(reply.kind, reply.message);
    for (const message of reply.messages) {
      message.value = Buffer.from(message.value.buffer, message.value.byteOffset, message.value.length);
    }
    return reply;
  }

  async close(): Promise<void> {
    await this.#pool?.destroy();
  }
}
