import { once } from 'node:events';
import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { messageOf, PortentError } from '@portent/errors';
import { type Forwarder, notRunning, type Peers } from '@portent/runtime';

export const CONNECT_TIMEOUT_MS = 3000;
const ANSWER_TIMEOUT_MS = 600_000;

/** Passes a request to a replica of its service, in turn, and streams both bodies. */
export function forwarder(peers: Peers): Forwarder {
  let turn = 0;
  return async ({ service }, request, takeResponse) => {
    for await (const url of peers.urlsOf(service, turn++)) {
      const upstream = await connect(url, request);
      if (!upstream) continue;
      upstream.setTimeout(ANSWER_TIMEOUT_MS, () => upstream.destroy(new Error('it timed out')));
      request.pipe(upstream);
      request.once('error', (error) => upstream.destroy(error));
      const [answer]: IncomingMessage[] = await once(upstream, 'response').catch((error) => {
        request.resume();
        throw new PortentError('unavailable', `The ${service} service did not answer: ${messageOf(error)}. Try again.`);
      });
      const { connection: _ofThisHop, 'keep-alive': _itsTimeout, ...headers } = answer.headers;
      const response = takeResponse().writeHead(answer.statusCode ?? 502, headers);
      // Either side may hang up, as every client of the event stream does in the end.
      await pipeline(answer, response).catch(() => {});
      request.unpipe(upstream).resume();
      upstream.destroy();
      return;
    }
    throw notRunning(service);
  };
}

/**
 * Returns undefined if the replica cannot be reached. The body is still unread then, so another replica can be tried.
 */
async function connect(url: string, request: IncomingMessage): Promise<ClientRequest | undefined> {
  const { host: _own, expect: _answered, ...headers } = request.headers;
  // A connection of its own, kept alive so that a service that refuses a large body early can still be heard.
  const upstream = httpRequest(url, {
    method: request.method,
    path: request.url,
    headers: { ...headers, connection: 'keep-alive' },
    agent: false,
  });
  upstream.on('error', () => {});
  try {
    const [socket] = await once(upstream, 'socket');
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
    return upstream;
  } catch {
    upstream.destroy();
    return undefined;
  }
}
