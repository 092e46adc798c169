import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { decodeText } from '@portent/project';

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

  const chunks: Buffer[] = [];
  let size = 0;
  try {
    // After a refusal the connection stays open, so that the sender can finish and then read why.
    for await (const chunk of request.iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > maxBytes) throw tooLarge('');
      if (!take(chunk.length)) throw overloaded();
      chunks.push(chunk);
    }
  } catch (error) {
    request.resume();
    throw error instanceof PortentError
      ? error
      : new PortentError('invalid', 'The connection closed before the body had ended.');
  }

  const body = Buffer.concat(chunks, size);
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

export function decodeJson(body: Buffer): unknown {
  try {
    return JSON.parse(decodeText(body));
  } catch (error) {
    const hint = /token '[NI]'/.test(messageOf(error)) ? ' JSON has no NaN or Infinity; send null.' : '';
    throw new PortentError('invalid', `The body is not valid JSON: ${messageOf(error)}.${hint}`);
  }
}
