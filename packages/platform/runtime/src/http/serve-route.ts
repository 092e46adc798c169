import type { ServerResponse } from 'node:http';
import { agentProtocolOf, type Route } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Access, Visit } from '../access/access.ts';
import { withActor } from '../access/actor.ts';
import { BodyBudget, decodeJson, readBody } from './body.ts';
import { checkCaller } from './guard.ts';
import { parseInput } from './problems.ts';
import type { Exchange, Router } from './router.ts';

const MAX_JSON_BYTES = 4 * 1024 * 1024;
const RECHECK_KEY_MS = 2000;

/** Handles what all routes have in common: access, finding the handler, checking the input, and the audit log. */
export function routeServer(router: Router, whyNotReady: () => Promise<string | null>) {
  const budget = new BodyBudget();

  return async (route: Route, request: FastifyRequest, reply: FastifyReply): Promise<unknown> => {
    const { access } = router;
    if (!access) throw new PortentError('unavailable', 'Portent is starting.');
    const visit = visitOf(route, request);
    const caller = route.isOpen ? undefined : await access.admit(visit);
    if (!access.isKeyRequired && !caller?.key_id) checkCaller(request.headers);
    const takeResponse = () => {
      if (caller?.kind === 'user' && route.produces === 'text/event-stream') endWithKey(reply.raw, access, visit);
      return reply.hijack().raw;
    };

    await router.pauses.get(route.service);
    const handler = router.handlers.get(route);
    if (!handler) {
      // The gateway starts last, and forwards even while the database is down.
      if (router.forwarder && !route.path.startsWith('/internal/')) {
        request.headers['x-forwarded-for'] = visit.address;
        return router.forwarder(route, request.raw, takeResponse);
      }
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
      const bytes = route.body && (await read(MAX_JSON_BYTES));
      const json = bytes?.length ? decodeJson(bytes) : undefined;
      const keyName = caller?.kind === 'user' || caller?.kind === 'lent' ? caller.name : null;
      const query = { ...(request.query as object) };
      const changes: string[] = [];
      const exchange = {
        params: route.params && parseInput(route.params, request.params, 'path'),
        query: route.query && withActor(route.query, parseInput(route.query, query, 'query'), keyName),
        body: route.body && withActor(route.body, parseInput(route.body, json, 'body'), keyName),
        request: request.raw,
        caller,
        readBody: read,
        noteChanges: (some: string[]) => void changes.push(...some),
        takeResponse,
      };
      const work = () => handler(exchange as Exchange);
      const details = () => ({ ...(route.query && query), ...(json as object) });
      const answer = await (caller ? access.audited(visit, caller, details, work, changes) : work());
      if (reply.sent) return undefined;
      if (route.status === 204) return reply.code(204).send();
      return reply
        .code(route.status ?? 200)
        .type(route.produces ?? 'application/json')
        .send(answer);
    } finally {
      share.release();
    }
  };
}

function visitOf(route: Route, request: FastifyRequest): Visit {
  const { headers, method, url, socket } = request;
  const claimed = headers['x-forwarded-for'];
  const address = `${claimed ? `${claimed}, ` : ''}${socket.remoteAddress}`;
  const authorization = agentProtocolOf(route.path) ? agentKeyOf(request) : headers.authorization;
  return { route, authorization, address, method, path: url.split('?', 1)[0] };
}

/** Agents send the key as a token, or as the password of any user. */
function agentKeyOf({ headers: { authorization }, query }: FastifyRequest): string | undefined {
  const [, scheme, credentials] = /^(token|basic) +(.*)$/i.exec(authorization ?? '') ?? [];
  if (!scheme) return authorization ?? (query as { p?: unknown }).p?.toString();
  if (scheme.toLowerCase() === 'token') return credentials.replace(/^[^:]*:(?=portent_)/, '');
  return Buffer.from(credentials, 'base64')
    .toString()
    .replace(/^[^:]*:/, '');
}

/** A stream of events can outlast its key. */
function endWithKey(response: ServerResponse, access: Access, { authorization }: Visit): void {
  if (response.destroyed) return;
  const timer = setInterval(() => access.identify(authorization).catch(() => response.destroy()), RECHECK_KEY_MS);
  response.once('close', () => clearInterval(timer));
}
