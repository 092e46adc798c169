import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import type { FastifyInstance } from 'fastify';
import type { Config } from '../config.ts';
import type { Log } from '../log.ts';
import type { Router } from './router.ts';

const TRIES_FOR_A_PAIR = 20;

interface GrpcPort {
  port: number;
  close(): void;
}

/** Opens the HTTP port, and for a router the gRPC port after it. Port 0 finds a free pair. */
export async function listen(
  app: FastifyInstance,
  { host, port: wanted }: Config,
  router: Router | undefined,
  log: Log,
): Promise<{ port: number; grpc?: GrpcPort }> {
  await app.ready();
  for (let tries = 1; ; tries++) {
    const port = await open(app.server, host, wanted).catch((error) => {
      throw codeOf(error) === 'EADDRINUSE'
        ? new PortentError(
            'conflict',
            `Port ${wanted} is already in use on ${host}. Stop what listens there, or choose another with --port.`,
          )
        : new PortentError(
            'invalid',
            `Cannot listen on ${host}:${wanted}: ${messageOf(error)}. Check --host and --port.`,
          );
    });
    if (!router) return { port };
    try {
      return { port, grpc: await openGrpc(host, port + 1, router) };
    } catch (error) {
      if (wanted !== 0 || tries === TRIES_FOR_A_PAIR) {
        // Most deployments never use it, so it does not stop them.
        log.warn(
          `gRPC is off, because its port ${port + 1} cannot be opened (${codeOf(error)}). Choose another --port.`,
        );
        return { port };
      }
    }
    await new Promise((closed) => app.server.close(closed));
  }
}

async function open(server: Server, host: string, port: number): Promise<number> {
  await once(server.listen({ host, port }), 'listening');
  return (server.address() as AddressInfo).port;
}

async function openGrpc(host: string, port: number, router: Router): Promise<GrpcPort> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    if (router.onGrpcConnection) router.onGrpcConnection(socket);
    else socket.destroy();
  });
  await open(server, host, port);
  return {
    port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
