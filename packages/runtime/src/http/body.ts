import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { checkNesting, decodeText } from '@portent/project';

/** Of all requests that this process is working on. */
const MAX_BYTES_IN_FLIGHT = 320 * 1024 * 1024;

/** Bounds the memory that request bodies hold. Each request gives its share back when it has been answered. */
export class BodyBudget {
  #bytes = 0;

  share(): { take(bytes: number): boolean; release(): void } {
    let taken = 0;
    return {
      take: (bytes) => {
        taken += bytes;
        this.#bytes += bytes;
        return this.#bytes <= MAX_BYTES_IN_FLIGHT;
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
  if (!['identity', 'gzip', 'x-gzip', 'deflate'].includes(encoding)) {
    throw new PortentError('unsupported', `Content-Encoding ${encoding} is not supported. Use gzip, deflate or none.`);
  }

  const body = await collect(request, (bytes, total) =>
    total > maxBytes ? tooLarge('') : take(bytes) ? undefined : overloaded(),
  );
  // Raw tensors may begin with any bytes.
  const looksZipped = body[0] === 0x1f && body[1] === 0x8b && !request.headers['inference-header-content-length'];
  if (encoding === 'identity' && !looksZipped) return body;
  const unzipped = await promisify(unzip)(body, { maxOutputLength: maxBytes }).catch((error) => {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(' once unzipped');
    throw new PortentError(
      'invalid',
      `The body is not valid ${encoding === 'deflate' ? encoding : 'gzip'}: ${messageOf(error)}.`,
    );
  });
  if (!take(unzipped.length)) throw overloaded();
  return unzipped;
}

/** After a refusal the rest is read and dropped, so that the sender can finish and then read why. */
function collect(request: IncomingMessage, refusalOf: (bytes: number, total: number) => Error | undefined) {
  return new Promise<Buffer>((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const onClose = () => reject(new PortentError('invalid', 'The connection closed before the body had ended.'));
    function onData(chunk: Buffer): void {
      size += chunk.length;
      const refusal = refusalOf(chunk.length, size);
      if (!refusal) return void chunks.push(chunk);
      request.off('data', onData).off('end', onEnd).off('close', onClose);
      reject(refusal);
    }
    function onEnd(): void {
      request.off('close', onClose);
      resolve(Buffer.concat(chunks.splice(0), size));
    }
    if (request.destroyed) onClose();
    else request.on('data', onData).on('end', onEnd).on('close', onClose);
  });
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
