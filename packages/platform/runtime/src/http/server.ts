import { hostname } from 'node:os';
import { INTERNAL_ROUTES, ROUTES, type Route } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import fastify from 'fastify';
import { Histogram, type Registry } from 'prom-client';
import { withoutKeys } from '../access/secret.ts';
import { isKeyRequired } from '../access/settings.ts';
import type { Config } from '../config.ts';
import type { Log } from '../log.ts';
import { closeAfterBody } from './body.ts';
import { checkCaller } from './guard.ts';
import { nearestRoute } from './nearest-route.ts';
import { listen } from './ports.ts';
import { sendProblem } from './problems.ts';
import { Router } from './router.ts';
import { routeServer } from './serve-route.ts';

const MAX_CONNECTIONS = 20_000;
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
  /** A known cause of failing requests, such as a full disk. It is reported in place of their own errors. */
  causeOfOutage(): string | undefined;
}

export async function startHttpServer(
  config: Config,
  { metrics, log, withGrpc, whyNotReady, causeOfOutage }: Needs,
): Promise<HttpServer> {
  const router = new Router();
  const serve = routeServer(router, whyNotReady);
  const isUnlocked = !isKeyRequired(config);
  const app = fastify({
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { maxParamLength: 4000, ignoreTrailingSlash: true },
    frameworkErrors: (error, _request, reply) => sendProblem(reply, error, log),
  });
  app.server.maxConnections = MAX_CONNECTIONS;
  // Routes read their own bodies, within their own limits.
  for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])
    app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  app.setErrorHandler((error, _request, reply) => sendProblem(reply, error, log, causeOfOutage));

  const durations = new Histogram({
    name: 'portent_http_request_seconds',
    help: 'Time to answer a request',
    labelNames: ['method', 'route', 'status'],
    registers: [metrics],
  });
  app.addHook('onRequest', (request, reply, done) => {
    reply.header('x-content-type-options', 'nosniff');
    if (!reply.raw.shouldKeepAlive) closeAfterBody(request.raw);
    // An API route checks the key first, because a request with a key may come through a proxy.
    if (isUnlocked && !('isApi' in request.routeOptions.config)) checkCaller(request.headers);
    done();
  });
  app.addHook('onResponse', ({ method, routeOptions }, reply, done) => {
    durations.observe(
      { method, route: routeOptions.url ?? 'other', status: reply.statusCode },
      reply.elapsedTime / 1000,
    );
    done();
  });

  app.get('/healthz', async () => ({ status: 'alive' }));
  app.get('/readyz', async () => {
    const reason = await whyNotReady();
    if (reason) throw new PortentError('unavailable', reason);
    return { status: 'ready' };
  });
  app.get('/metrics', async (_request, reply) => reply.type(metrics.contentType).send(await metrics.metrics()));

  for (const route of Object.values<Route>({ ...ROUTES, ...INTERNAL_ROUTES })) {
    const url = route.path.replace(/\{(\w+)\}/g, ':$1');
    app.route({
      method: route.method,
      url,
      handler: (request, reply) => serve(route, request, reply),
      config: { isApi: true },
    });
  }

  app.setNotFoundHandler(async ({ method, url, raw }, reply) => {
    const [path] = url.split('?');
    const page = router.pages.get(path) ?? router.pages.get(`/${path.split('/')[1]}/*`);
    if (!page || (method !== 'GET' && method !== 'HEAD')) {
      const meant = nearestRoute(method, path);
      throw new PortentError(
        'not-found',
        `There is no route ${method} ${quote(withoutKeys(path))}. ${meant ? `Did you mean ${meant}? ` : ''}The gateway lists them at /docs.`,
      );
    }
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
