import { createHash, randomUUID } from 'node:crypto';
import { type FileHandle, open, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { constants, createBrotliCompress } from 'node:zlib';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { HEAD, MAGIC, TAIL } from './format.ts';

const PIECE_BYTES = 1024 * 1024;
/** Most bytes are packed floats, on which more effort is slow and saves little. */
const QUALITY = 1;

export interface Blocks {
  add(block: Buffer): Promise<void>;
  endSection(): Promise<void>;
}

/** The file appears whole or not at all. Returns its size. */
export async function writeBackupFile(
  path: string,
  signal: AbortSignal,
  fill: (blocks: Blocks) => Promise<void>,
): Promise<number> {
  const cannotWrite = (error: unknown): never => {
    const causes: Record<string, string> = { ENOENT: 'its folder does not exist', ENOSPC: 'the disk is full' };
    const cause = causes[codeOf(error) ?? ''] ?? messageOf(error);
    throw new PortentError('invalid', `Cannot write ${path}: ${cause}. Choose another place.`);
  };
  if (await isSomethingElse(path).catch(cannotWrite))
    throw new PortentError('invalid', `${path} exists and is not a backup, so it stays. Choose another name.`);

  const draft = join(dirname(path), `.${basename(path)}.${randomUUID().slice(0, 8)}.partial`);
  const file = await open(draft, 'wx', 0o600).catch(cannotWrite);
  try {
    const bytes = await compress((piece) => file.writeFile(piece).catch(cannotWrite), signal, fill);
    await file.sync().catch(cannotWrite);
    await file.close();
    await rename(draft, path).catch(cannotWrite);
    // Makes the new name durable, where the system can do that for a folder.
    await withFile(dirname(path), (folder) => folder.sync()).catch(() => {});
    return bytes;
  } catch (error) {
    await file.close();
    await rm(draft, { force: true });
    throw error;
  }
}

async function compress(
  write: (piece: Buffer) => Promise<void>,
  signal: AbortSignal,
  fill: (blocks: Blocks) => Promise<void>,
): Promise<number> {
  const hash = createHash('sha256').update(HEAD);
  let bytes = HEAD.length;
  await write(HEAD);
  const brotli = createBrotliCompress({
    chunkSize: PIECE_BYTES,
    params: { [constants.BROTLI_PARAM_QUALITY]: QUALITY },
  });
  const written = pipeline(brotli, async (pieces: AsyncIterable<Buffer>) => {
    for await (const piece of pieces) {
      hash.update(piece);
      bytes += piece.length;
      await write(piece);
    }
  });
  let failure: { error: unknown } | undefined;
  let wake = () => {};
  const ended = written.catch((error) => {
    failure = { error };
    wake();
  });
  brotli.on('drain', () => wake());

  // At this quality each write is compressed alone, so small blocks are gathered first.
  const gathered: Buffer[] = [];
  let gatheredBytes = 0;
  async function put(block: Buffer): Promise<void> {
    signal.throwIfAborted();
    if (failure) throw failure.error;
    const length = Buffer.alloc(4);
    length.writeUInt32LE(block.length);
    gathered.push(length, block);
    gatheredBytes += length.length + block.length;
    if (gatheredBytes < PIECE_BYTES) return;
    gatheredBytes = 0;
    if (brotli.write(Buffer.concat(gathered.splice(0)))) return;
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
  }

  try {
    await fill({
      add: async (block) => void (block.length > 0 && (await put(block))),
      endSection: () => put(Buffer.of()),
    });
    brotli.end(Buffer.concat(gathered));
    await written;
  } finally {
    brotli.destroy();
    await ended;
  }
  const tail = Buffer.concat([hash.digest(), TAIL]);
  await write(tail);
  return bytes + tail.length;
}

/** An empty file, as `mktemp` makes, may be replaced too. */
async function isSomethingElse(path: string): Promise<boolean> {
  const found = await stat(path).catch((error) => (codeOf(error) === 'ENOENT' ? undefined : Promise.reject(error)));
  if (!found) return false;
  if (!found.isFile()) return true;
  const { buffer } = await withFile(path, (file) => file.read(Buffer.alloc(MAGIC.length)));
  return found.size > 0 && !buffer.equals(MAGIC);
}

async function withFile<Result>(path: string, work: (file: FileHandle) => Promise<Result>): Promise<Result> {
  const file = await open(path);
  return work(file).finally(() => file.close());
}
