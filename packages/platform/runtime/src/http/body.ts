import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { checkNesting } from '@portent/text';
import { decodeText } from '@portent/text/decode';
import snappy from 'snappyjs';

/** The limit on the bodies of all requests that this process is working on. */
const MAX_BYTES_IN_FLIGHT = 320 * 1024 * 1024;
/** Small bodies have a higher limit, so that large bodies cannot keep them out. */
const ORDINARY = { bytes: 1024 * 1024, inFlight: MAX_BYTES_IN_FLIGHT + 64 * 1024 * 1024 };
/** A body this small, such as an acknowledgement's, is never refused. The limit on connections bounds them. */
const SMALL_BYTES = 16 * 1024;
const MAX_STALL_MS = 30_000;

/** Bounds the memory that request bodies hold. Each request gives its share back when it has been answered. */
export class BodyBudget {
  #bytes = 0;

  share(): { take(bytes: number): boolean; release(): void } {
    let taken = 0;
    return {
      take: (bytes) => {
        taken += bytes;
        this.#bytes += bytes;
        return (
          taken <= SMALL_BYTES || this.#bytes <= (taken <= ORDINARY.bytes ? ORDINARY.inFlight : MAX_BYTES_IN_FLIGHT)
        );
      },
      release: () => {
        this.#bytes -= taken;
        taken = 0;
      },
    };
  }
}

/** The whole body, unzipped. `maxBytes` holds before and after unzipping. */
export async function readBody(
  request: IncomingMessage,
  maxBytes: number,
  take: (bytes: number) => boolean,
): Promise<Buffer> {
  const tooLarge = (when: string) =>
    new PortentError(
      'too-large',
      `The body is over the limit of ${maxBytes / 1024 / 1024} MB${when}. Send less in each request.`,
    );
  const overloaded = () =>
    new PortentError('overloaded', 'Too many large requests are in progress. Try again in a second.');
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge('');
  const encoding = request.headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (!['identity', 'gzip', 'x-gzip', 'deflate', 'snappy'].includes(encoding)) {
    throw new PortentError(
      'unsupported',
      `Content-Encoding ${encoding} is not supported. Use gzip, deflate, snappy or none.`,
    );
  }

  const body = await collect(request, (bytes, total) =>
    total > maxBytes ? tooLarge('') : take(bytes) ? undefined : overloaded(),
  );
  // Raw tensors may begin with any bytes.
  const looksZipped = body[0] === 0x1f && body[1] === 0x8b && !request.headers['inference-header-content-length'];
  if (encoding === 'identity' && !looksZipped) return body;
  const unzipped = await unpack(body, encoding, maxBytes).catch((error) => {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE' || /too big/.test(messageOf(error))) throw tooLarge(' once unzipped');
    const format = encoding === 'deflate' || encoding === 'snappy' ? encoding : 'gzip';
    throw new PortentError('invalid', `The body is not valid ${format}: ${messageOf(error)}.`);
  });
  if (!take(unzipped.length)) throw overloaded();
  return unzipped;
}

async function unpack(body: Buffer, encoding: string, maxBytes: number): Promise<Buffer> {
  if (encoding === 'snappy') return snappy.uncompress(body, maxBytes);
  return promisify(unzip)(body, { maxOutputLength: maxBytes });
}

/** After a refusal the rest is read and dropped, so that the sender can finish and then read why. */
function collect(request: IncomingMessage, refusalOf: (bytes: number, total: number) => Error | undefined) {
  return new Promise<Buffer>((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const stall = setTimeout(() => {
      const message = `The body stopped coming for ${MAX_STALL_MS / 1000} s. Nothing of it was kept; send it again.`;
      stop(Object.assign(new Error(message), { statusCode: 408 }));
    }, MAX_STALL_MS);
    function stop(error?: Error): void {
      clearTimeout(stall);
      request.off('data', onData).off('end', stop).off('close', onClose);
      const received = chunks.splice(0);
      if (error) reject(error);
      else resolve(Buffer.concat(received, size));
    }
    function onData(chunk: Buffer): void {
      size += chunk.length;
      stall.refresh();
      const refusal = refusalOf(chunk.length, size);
      if (refusal) stop(refusal);
      else chunks.push(chunk);
    }
    const onClose = () => stop(new PortentError('invalid', 'The connection closed before the body had ended.'));
    if (request.destroyed) onClose();
    else request.on('data', onData).on('end', stop).on('close', onClose);
  });
}

/**
 * Node closes the connection of a request with `Connection: close` as soon as it is answered. A client that is still
 * sending would get a broken pipe in place of the refusal, so the rest of its body is read first.
 */
export function closeAfterBody(request: IncomingMessage): void {
  const { socket } = request;
  const close = socket.destroySoon.bind(socket);
  socket.destroySoon = () => (request.complete ? close() : void finished(request.resume(), close));
}

export function decodeJson(body: Buffer): unknown {
  try {
    const text = decodeText(body);
    checkNesting(text);
    return JSON.parse(text);
  } catch (error) {
    if (error instanceof PortentError) throw error;
    const hint = /token '[NI]'/.test(messageOf(error)) ? ' JSON has no NaN or Infinity; send null.' : '';
    throw new PortentError('invalid', `The body is not valid JSON: ${messageOf(error)}.${hint}`);
  }
}
