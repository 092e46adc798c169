import { createHash } from 'node:crypto';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createBrotliDecompress } from 'node:zlib';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { FORMAT, HASH_BYTES, HEAD, MAGIC, TAIL } from './format.ts';

const PIECE_BYTES = 1024 * 1024;

/** A backup whose checksum holds, read section by section. */
export class BackupFile {
  readonly #pieces: AsyncIterator<Buffer>;
  #rest: Buffer = Buffer.of();

  private constructor(
    readonly path: string,
    readonly file: FileHandle,
    bodyEnd: number,
    readonly signal: AbortSignal,
  ) {
    const brotli = createBrotliDecompress({ chunkSize: PIECE_BYTES });
    // A failure reaches whoever reads the pieces.
    this.#pieces = pipeline(piecesOf(file, HEAD.length, bodyEnd), brotli, () => {})[Symbol.asyncIterator]();
  }

  /** Reads the whole file once, so that nothing is restored from one that is damaged further on. */
  static async open(path: string, signal: AbortSignal): Promise<BackupFile> {
    const cannotRead = (error: unknown): never => {
      const cause = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
      throw new PortentError('invalid', `Cannot read ${path}: ${cause}.`);
    };
    if (!(await stat(path).catch(cannotRead)).isFile())
      throw new PortentError('invalid', `${path} is not a plain file. Name one that "portent backup" wrote.`);
    const file = await open(path).catch(cannotRead);
    try {
      return new BackupFile(path, file, await verify(path, file, signal), signal);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** The blocks of the next section. */
  async *section(): AsyncGenerator<Buffer> {
    for (;;) {
      this.signal.throwIfAborted();
      const length = (await this.#take(4)).readUInt32LE();
      if (length === 0) return;
      yield await this.#take(length);
    }
  }

  async close(): Promise<void> {
    await this.#pieces.return?.();
    await this.file.close();
  }

  async #take(bytes: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = bytes; missing > 0; ) {
      if (this.#rest.length === 0) {
        const next = await this.#pieces.next();
        if (next.done) throw damaged(this.path, 'it ends within a section');
        this.#rest = next.value;
      }
      const part = this.#rest.subarray(0, missing);
      this.#rest = this.#rest.subarray(part.length);
      missing -= part.length;
      parts.push(part);
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }
}

export function damaged(path: string, cause: string): PortentError {
  return new PortentError('invalid', `${path} is damaged: ${cause}. Copy it again, or use another backup.`);
}

/** Returns the position at which the compressed blocks end. */
async function verify(path: string, file: FileHandle, signal: AbortSignal): Promise<number> {
  const { size } = await file.stat();
  const bytesAt = async (at: number, length: number) => (await file.read(Buffer.alloc(length), 0, length, at)).buffer;
  const head = await bytesAt(0, HEAD.length);
  if (!head.subarray(0, MAGIC.length).equals(MAGIC)) {
    throw new PortentError(
      'invalid',
      `${path} is ${size === 0 ? 'empty' : 'not a Portent backup'}. Name a file that "portent backup" wrote, and unpack it first if you packed it.`,
    );
  }
  if (head[MAGIC.length] > FORMAT) {
    throw new PortentError(
      'unsupported',
      `A newer Portent wrote ${path}: its format is ${head[MAGIC.length]}, and this Portent knows ${FORMAT}. Restore it with the newer one.`,
    );
  }
  const bodyEnd = size - HASH_BYTES - TAIL.length;
  if (bodyEnd < HEAD.length || !(await bytesAt(size - TAIL.length, TAIL.length)).equals(TAIL))
    throw damaged(path, 'its end is missing');
  const hash = createHash('sha256');
  for await (const piece of piecesOf(file, 0, bodyEnd)) {
    signal.throwIfAborted();
    hash.update(piece);
  }
  if (!hash.digest().equals(await bytesAt(bodyEnd, HASH_BYTES))) throw damaged(path, 'its checksum does not match');
  return bodyEnd;
}

async function* piecesOf(file: FileHandle, from: number, to: number): AsyncGenerator<Buffer> {
  for (let at = from; at < to; ) {
    const length = Math.min(PIECE_BYTES, to - at);
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, at);
    if (bytesRead === 0) return;
    at += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}
