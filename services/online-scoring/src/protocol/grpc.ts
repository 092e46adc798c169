import type { Socket } from 'node:net';
import grpc, { type handleUnaryCall, type ServiceDefinition } from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';
import { MAX_INFERENCE_BYTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { checkKey, describeError, type Log } from '@portent/runtime';
import protobuf from 'protobufjs';
import type { ProtocolCalls, Target } from './calls.ts';
import { answerOf, callOf, type Question } from './grpc-messages.ts';
import definition from './inference.proto?raw';

const MAX_CALLS_ON_A_CONNECTION = 1000;
const CLOSE_GRACE_MS = 5000;
const { status } = grpc;

/** By the status that the same error has over HTTP. */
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

export function createGrpcServer(calls: ProtocolCalls, apiKey: string | undefined, log: Log): GrpcServer {
  function unary<Request>(
    answer: (request: Request) => unknown,
    { isOpen = false } = {},
  ): handleUnaryCall<Request, unknown> {
    return async ({ request, metadata }, done) => {
      try {
        if (apiKey && !isOpen) checkKey({ authorization: metadata.get('authorization')[0]?.toString() }, apiKey);
        done(null, (await answer(request)) ?? {});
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
    ServerLive: unary(() => ({ value: true }), { isOpen: true }),
    ServerReady: unary(() => ({ value: true }), { isOpen: true }),
    ServerMetadata: unary(() => calls.server),
    ModelReady: unary(async (target: Target) => ({
      value: await calls.load(target).then(
        () => true,
        () => false,
      ),
    })),
    ModelMetadata: unary((target: Target) => calls.metadata(target)),
    ModelInfer: unary(async (question: Question) => answerOf(question, await calls.infer(callOf(question)))),
    RepositoryIndex: unary(async ({ ready }: { ready: boolean }) => ({ models: await calls.index(ready) })),
    RepositoryModelLoad: unary(({ name, parameters }: { name: string; parameters: object }) => {
      if (Object.keys(parameters).length === 0) return calls.load({ name });
      throw new PortentError(
        'invalid',
        'Models come from the registry, so a load takes no parameters. Publish a version.',
      );
    }),
    RepositoryModelUnload: unary(({ name }: Target) => calls.unload(name)),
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
