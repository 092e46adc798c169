import { ROUTES } from '@portent/contracts';
import { type Service, serveAccess } from '@portent/runtime';
import { serveConsole } from './console.ts';
import { serveDocs } from './docs.ts';
import { forwarder } from './forward.ts';
import { grpcForwarder } from './forward-grpc.ts';
import { exportStatus } from './gauges.ts';
import { readStatus } from './status.ts';

/** `version` is the product's, for the API documentation. */
export function createGateway(version: string): Service {
  return {
    name: 'gateway',
    schemas: [],
    servesGrpc: true,

    async start({ project, revision, database, topics, router, peers, gauge }) {
      const status = () => readStatus({ project, revision, database, topics, peers });
      router.on(ROUTES.status, status);
      exportStatus(gauge, status);
      router.forwarder = forwarder(peers);
      router.onGrpcConnection ??= grpcForwarder(peers);
      serveAccess(router, database);
      serveDocs(router, version);
      await serveConsole(router);
    },
  };
}
