import type { Socket } from 'node:net';
import grpc, { type handleUnaryCall, type ServiceDefinition } from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';
import { MAX_INFERENCE_BYTES, ROUTES, type Route } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type Access, describeError, type Log } from '@portent/runtime';
import protobuf from 'protobufjs';
import type { ProtocolCalls, Target } from './calls.ts';
import { answerOf, callOf, type Question } from './grpc-messages.ts';
import definition from './inference.proto?raw';

const MAX_CALLS_ON_A_CONNECTION = 1000;
const CLOSE_GRACE_MS = 5000;
const { status } = grpc;

/** The gRPC status for each HTTP status. */
const CODES: Record<number, grpc.status> = {
  400: status.INVALID_ARGUMENT,
  401: status.UNAUTHENTICATED,
  403: status.PERMISSION_DENIED,
  404: status.NOT_FOUND,
  409: status.FAILED_PRECONDITION,
  413: status.RESOURCE_EXHAUSTED,
  429: status.RESOURCE_EXHAUSTED,
  503: status.UNAVAILABLE,
};

export interface GrpcServer {
  take(socket: Socket): void;
  close(): Promise<void>;
}

export function createGrpcServer(calls: ProtocolCalls, access: Access, log: Log): GrpcServer {
  /** `route` is the same call over HTTP, whose roles hold. */
  function unary<Request>(route: Route, answer: (request: Request) => unknown): handleUnaryCall<Request, unknown> {
    return async (call, done) => {
      try {
        const authorization = call.metadata.get('authorization')[0]?.toString();
        const visit = { route, authorization, address: call.getPeer(), method: 'gRPC', path: call.getPath() };
        const work = async () => (await answer(call.request)) ?? {};
        const details = () => ({ name: (call.request as Partial<Target>).name });
        done(null, await (route.isOpen ? work() : access.audited(visit, await access.admit(visit), details, work)));
      } catch (error) {
        if (!(error instanceof PortentError)) log.error({ err: error }, 'a gRPC call failed');
        const described = describeError(error);
        done({ code: CODES[described.status] ?? status.INTERNAL, details: described.detail });
      }
    };
  }

  const server = new grpc.Server({
    'grpc.max_receive_message_length': MAX_INFERENCE_BYTES,
    'grpc.max_concurrent_streams': MAX_CALLS_ON_A_CONNECTION,
    'grpc.enable_channelz': 0,
  });
  const { root } = protobuf.parse(definition, { keepCase: true });
  const services = fromJSON(root.toJSON(), { longs: String, defaults: true, oneofs: true });
  server.addService(services['inference.GRPCInferenceService'] as ServiceDefinition, {
    ServerLive: unary(ROUTES.serverLive, () => ({ value: true })),
    ServerReady: unary(ROUTES.serverReady, () => ({ value: true })),
    ServerMetadata: unary(ROUTES.serverMetadata, () => calls.server),
    ModelReady: unary(ROUTES.modelReady, async (target: Target) => ({
      value: await calls.load(target).then(
        () => true,
        () => false,
      ),
    })),
    ModelMetadata: unary(ROUTES.modelMetadata, (target: Target) => calls.metadata(target)),
    ModelInfer: unary(ROUTES.infer, async (question: Question) =>
      answerOf(question, await calls.infer(callOf(question))),
    ),
    RepositoryIndex: unary(ROUTES.repositoryIndex, async ({ ready }: { ready: boolean }) => ({
      models: await calls.index(ready),
    })),
    RepositoryModelLoad: unary(ROUTES.loadModel, ({ name, parameters }: { name: string; parameters: object }) => {
      if (Object.keys(parameters).length === 0) return calls.load({ name });
      throw new PortentError(
        'invalid',
        'Models come from the registry, so a load takes no parameters. Publish a version.',
      );
    }),
    RepositoryModelUnload: unary(ROUTES.unloadModel, ({ name }: Target) => calls.unload(name)),
  });
  const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  return {
    take: (socket) => injector.injectConnection(socket),
    async close() {
      const impatience = setTimeout(() => server.forceShutdown(), CLOSE_GRACE_MS);
      await new Promise((closed) => server.tryShutdown(closed));
      clearTimeout(impatience);
    },
  };
}
