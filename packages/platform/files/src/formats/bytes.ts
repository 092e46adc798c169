import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '@portent/errors';
import type { FileContext } from '../context.ts';
import { FREE_EXPANSION_BYTES, MAX_BUFFERED_BYTES, MAX_EXPANSION_RATIO, MIB } from '../limits.ts';
import type { Source } from '../options.ts';

// Small enough that the rows of a chunk die young, which is what keeps garbage collection cheap.
const CHUNK_BYTES = 64 * 1024;

interface ByteChunk {
  data: Buffer;
  progress: number;
}

/** A file's content, unpacked if it was gzipped. */
export interface Bytes {
  /** The start of the content, to tell its format by. */
  head: Buffer;
  /** Set when the content lies on disk as it is, and so can be read at any position. */
  path?: string;
  chunks(): AsyncIterable<ByteChunk>;
}

export async function openBytes(source: Source, context: FileContext): Promise<Bytes> {
  const place = typeof source === 'string' ? { path: source } : source;
  const stored = 'path' in place ? await fromPath(place.path, context) : fromBuffer(place.data);
  const head = await firstBytes(stored.chunks());
  if (head[0] !== 0x1f || head[1] !== 0x8b) return { ...stored, head };
  const chunks = () => gunzip(stored.chunks(), context);
  return { chunks, head: await firstBytes(chunks()) };
}

export async function readWhole(chunks: AsyncIterable<{ data: Buffer }>, context: FileContext): Promise<Buffer> {
  const parts: Buffer[] = [];
  let sizeBytes = 0;
  for await (const { data } of chunks) {
    sizeBytes += data.length;
    if (sizeBytes > MAX_BUFFERED_BYTES) {
      const limit = `${MAX_BUFFERED_BYTES / MIB} MiB`;
      throw context.error(`This input cannot be streamed and is over ${limit}. Save it as a CSV file.`, 'too-large');
    }
    parts.push(data);
  }
  return Buffer.concat(parts);
}

export function checkExpansion(packedBytes: number, expandedBytes: number, context: FileContext): void {
  const { maxExpandedBytes = Infinity } = context.options;
  if (expandedBytes > maxExpandedBytes) {
    throw context.error(`It unpacks to more than ${maxExpandedBytes} bytes. Split it into parts.`, 'too-large');
  }
  if (expandedBytes > Math.max(FREE_EXPANSION_BYTES, packedBytes * MAX_EXPANSION_RATIO)) {
    throw context.error(`It unpacks to over ${MAX_EXPANSION_RATIO} times its size. Unpack it first.`, 'too-large');
  }
}

async function fromPath(path: string, context: FileContext): Promise<Omit<Bytes, 'head'>> {
  const explain = (error: unknown) =>
    codeOf(error) === 'ENOENT'
      ? context.error('There is no such file.', 'not-found')
      : context.error(`The file cannot be read (${codeOf(error) ?? messageOf(error)}).`);
  const status = await stat(path).catch((error) => Promise.reject(explain(error)));
  if (status.isDirectory()) throw context.error('This is a folder. Name a file in it.');

  async function* chunks(): AsyncIterable<ByteChunk> {
    // A logger may still be appending; every pass must see the same bytes.
    const end = status.isFile() && status.size > 0 ? status.size - 1 : undefined;
    let readBytes = 0;
    try {
      for await (const data of createReadStream(path, { highWaterMark: CHUNK_BYTES, end })) {
        readBytes += data.length;
        yield { data, progress: Math.min(1, readBytes / status.size) };
      }
    } catch (error) {
      throw explain(error);
    }
  }
  // A pipe can be read only once.
  return status.isFile() ? { path, chunks } : fromBuffer(await readWhole(chunks(), context));
}

function fromBuffer(buffer: Buffer): Omit<Bytes, 'head'> {
  return {
    async *chunks() {
      for (let start = 0; start < buffer.length; start += CHUNK_BYTES) {
        const data = buffer.subarray(start, start + CHUNK_BYTES);
        yield { data, progress: (start + data.length) / buffer.length };
      }
    },
  };
}

async function firstBytes(chunks: AsyncIterable<ByteChunk>): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const { data } of chunks) {
    head = Buffer.concat([head, data]);
    if (head.length >= CHUNK_BYTES) break;
  }
  return head;
}

async function* gunzip(packed: AsyncIterable<ByteChunk>, context: FileContext): AsyncIterable<ByteChunk> {
  let progress = 0;
  let packedBytes = 0;
  let expandedBytes = 0;
  async function* feed() {
    for await (const chunk of packed) {
      progress = chunk.progress;
      packedBytes += chunk.data.length;
      yield chunk.data;
    }
  }
  // Errors reach the loop below through the last stream, so the callback has nothing to do.
  const unpacked = pipeline(
    Readable.from(feed(), { highWaterMark: 1 }),
    createGunzip({ chunkSize: CHUNK_BYTES }),
    () => {},
  );
  try {
    for await (const data of unpacked) {
      expandedBytes += data.length;
      checkExpansion(packedBytes, expandedBytes, context);
      yield { data, progress };
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw context.error(`The gzip data is damaged or cut short (${messageOf(error)}).`);
  }
}
