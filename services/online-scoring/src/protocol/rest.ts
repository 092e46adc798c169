import { MAX_INFERENCE_BYTES, ROUTES } from '@portent/contracts';
import type { Exchange, Router } from '@portent/runtime';
import type { ProtocolCalls, Target } from './calls.ts';
import { decodeRequest, encodeAnswer, JSON_LENGTH } from './rest-bodies.ts';

export function serveRest(router: Router, calls: ProtocolCalls): void {
  const metadata = ({ params }: { params: Target }) => calls.metadata(params);
  const ready = ({ params }: { params: Target }) => calls.load(params).then(() => ({ name: params.name, ready: true }));

  async function infer({
    params,
    request,
    readBody,
    takeResponse,
  }: Omit<Exchange, 'params'> & { params: Target }): Promise<undefined> {
    const asked = decodeRequest(
      await readBody(MAX_INFERENCE_BYTES),
      request.headers[JSON_LENGTH] as string | undefined,
    );
    const [{ name, version }, { inputs, outputs, entityId }] = [params, asked];
    const { body, jsonLength } = encodeAnswer(
      name,
      asked,
      await calls.infer({ name, version, inputs, outputs, entityId }),
    );
    const headers = ['content-length', Buffer.byteLength(body), 'x-content-type-options', 'nosniff'];
    if (jsonLength === undefined) headers.push('content-type', 'application/json');
    else headers.push('content-type', 'application/octet-stream', JSON_LENGTH, jsonLength);
    takeResponse().writeHead(200, headers).end(body);
  }

  router.on(ROUTES.serverMetadata, async () => calls.server);
  router.on(ROUTES.serverLive, async () => ({ live: true }));
  // The specification names the field one way for HTTP and another for gRPC, and clients read either.
  router.on(ROUTES.serverReady, async () => ({ live: true, ready: true }));
  router.on(ROUTES.modelMetadata, metadata);
  router.on(ROUTES.versionMetadata, metadata);
  router.on(ROUTES.modelReady, ready);
  router.on(ROUTES.versionReady, ready);
  router.on(ROUTES.infer, infer);
  router.on(ROUTES.inferVersion, infer);
  router.on(ROUTES.repositoryIndex, ({ body }) => calls.index(body.ready));
  router.on(ROUTES.loadModel, ({ params }) => calls.load(params).then(() => ({})));
  router.on(ROUTES.unloadModel, ({ params }) => calls.unload(params.name).then(() => ({})));
}
