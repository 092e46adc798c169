import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import type { Peers } from '@portent/runtime';
import { CONNECT_TIMEOUT_MS } from './forward.ts';

/** Joins each connection to the gRPC port of a replica of online scoring, in turn. The replica checks the key. */
export function grpcForwarder(peers: Peers): (socket: Socket) => void {
  let turn = 0;
  async function forward(socket: Socket): Promise<unknown> {
    for await (const url of peers.urlsOf('online-scoring', turn++)) {
      const { hostname, port } = new URL(url);
      const upstream = connect({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 80) + 1, noDelay: true });
      try {
        await once(upstream, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
      } catch {
        upstream.destroy();
        continue;
      }
      return pipeline(socket, upstream, socket);
    }
  }
  // To its client, a closed connection is UNAVAILABLE.
  return (socket) =>
    void forward(socket)
      .catch(() => {})
      .finally(() => socket.destroy());
}
