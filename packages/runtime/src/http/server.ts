import { hostname } from 'node:os';
import { INTERNAL_ROUTES, ROUTES, type Route } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import fastify, { type FastifyReply, type FastifyRequest } from 'fastify';
import { Histogram, type Registry } from 'prom-client';
import type { Config } from '../config.ts';
import type { Log } from '../service.ts';
import { BodyBudget, decodeJson, readBody } from './body.ts';
import { checkCaller, checkKey } from './guard.ts';
import { listen } from './ports.ts';
import { parseInput, sendProblem } from './problems.ts';
import { type Exchange, Router } from './router.ts';

const MAX_JSON_BYTES = 4 * 1024 * 1024;
const REQUEST_TIMEOUT_MS = 120_000;
const CLOSE_GRACE_MS = 5000;

export interface HttpServer {
  url: string;
  grpcPort?: number;
  router: Router;
  close(): Promise<void>;
}

interface Needs {
  metrics: Registry;
  log: Log;
  withGrpc: boolean;
  /** Null once the process can work. */
  whyNotReady(): Promise<string | null>;
}

export async function startHttpServer(
  config: Config,
  { metrics, log, withGrpc, whyNotReady }: Needs,
): Promise<HttpServer> {
  const router = new Router();
  const budget = new BodyBudget();
  const app = fastify({
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { maxParamLength: 4000, ignoreTrailingSlash: true },
    frameworkErrors: (error, _request, reply) => sendProblem(reply, error, log),
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _payload, done) => done(null));
  app.setErrorHandler((error, _request, reply) => sendProblem(reply, error, log));

  const durations = new Histogram({
    name: 'portent_http_request_seconds',
    help: 'Time to answer a request',
    labelNames: ['method', 'route', 'status'],
    registers: [metrics],
  });
  app.addHook('onRequest', async (request, reply) => {
    reply.header('x-content-type-options', 'nosniff');
    if (!config.apiKey) checkCaller(request.headers);
  });
  app.addHook('onResponse', async ({ method, routeOptions }, reply) => {
    durations.observe(
      { method, route: routeOptions.url ?? 'other', status: reply.statusCode },
      reply.elapsedTime / 1000,
    );
  });

  app.get('/healthz', async () => ({ status: 'alive' }));
  app.get('/readyz', async () => {
    const reason = await whyNotReady();
    if (reason) throw new PortentError('unavailable', reason);
    return { status: 'ready' };
  });
  app.get('/metrics', async (_request, reply) => reply.type(metrics.contentType).send(await metrics.metrics()));

  async function serve(route: Route, request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
    if (config.apiKey && !route.isOpen) checkKey(request.headers, config.apiKey);
    const takeResponse = () => reply.hijack().raw;
    if (route.cannotWait && router.pauses.has(route.service))
      throw new PortentError('unavailable', `This replica of ${route.service} is changing to a new project.`);
    await router.pauses.get(route.service);
    const handler = router.handlers.get(route);
    if (!handler) {
      // The gateway starts last, and forwards even while the database is down.
      if (router.forwarder && !route.path.startsWith('/internal/'))
        return router.forwarder(route, request.raw, takeResponse);
      const reason = await whyNotReady();
      if (reason) throw new PortentError('unavailable', reason);
      throw new PortentError(
        'not-found',
        `This route belongs to ${route.service}, which does not run here. Ask the gateway.`,
      );
    }

    const share = budget.share();
    try {
      const read = (maxBytes: number) => readBody(request.raw, maxBytes, share.take);
      const json = route.body && (await read(MAX_JSON_BYTES));
      const exchange = {
        params: route.params && parseInput(route.params, request.params, 'path'),
        query: route.query && parseInput(route.query, { ...(request.query as object) }, 'query'),
        body: route.body && parseInput(route.body, json?.length ? decodeJson(json) : undefined, 'body'),
        request: request.raw,
        readBody: read,
        takeResponse,
      };
      const answer = await handler(exchange as Exchange);
      return reply.sent
        ? undefined
        : reply
            .code(route.status ?? 200)
            .type(route.produces ?? 'application/json')
            .send(answer);
    } finally {
      share.release();
    }
  }
  for (const route of Object.values<Route>({ ...ROUTES, ...INTERNAL_ROUTES })) {
    const url = route.path.replace(/\{(\w+)\}/g, ':$1');
    app.route({ method: route.method, url, handler: (request, reply) => serve(route, request, reply) });
  }

  app.setNotFoundHandler(async ({ method, url, raw }, reply) => {
    const [path] = url.split('?');
    const page = router.pages.get(path) ?? router.pages.get(`/${path.split('/')[1]}/*`);
    if (!page || (method !== 'GET' && method !== 'HEAD'))
      throw new PortentError(
        'not-found',
        `There is no route ${method} ${quote(url)}. The gateway lists them at /docs.`,
      );
    const { headers, content } = await page(raw);
    return reply.headers(headers).send(content);
  });

  const { host } = config;
  const { port, grpc } = await listen(app, config, withGrpc ? router : undefined, log);
  const reachable = ['0.0.0.0', '::'].includes(host) ? hostname() : host.includes(':') ? `[${host}]` : host;
  return {
    url: `http://${reachable}:${port}`,
    grpcPort: grpc?.port,
    router,
    async close() {
      const impatience = setTimeout(() => app.server.closeAllConnections(), CLOSE_GRACE_MS);
      const sweep = setInterval(() => app.server.closeIdleConnections(), 50);
      await app.close();
      grpc?.close();
      clearTimeout(impatience);
      clearInterval(sweep);
    },
  };
}
