import { type Page, type Problem, type Route, STATUS_OF_ERROR } from '@portent/contracts';
import { type ErrorKind, messageOf, PortentError } from '@portent/errors';
import type { z } from 'zod';

type QueryValue = string | string[] | number | boolean | undefined;

export interface Call<R extends Route> {
  params?: R['params'] extends z.ZodType ? Record<keyof z.input<R['params']>, string | number> : never;
  query?: R['query'] extends z.ZodType ? { [Name in keyof z.input<R['query']>]?: QueryValue } : never;
  /** JSON, unless it is form data or `contentType` is given. */
  body?: R['body'] extends z.ZodType ? z.input<R['body']> : unknown;
  contentType?: string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

export type Answer<R extends Route> = R['response'] extends z.ZodType ? z.output<R['response']> : never;

/** Refusals become errors of the same kind and message as in the service. */
export class Client {
  constructor(
    readonly url: string,
    readonly apiKey?: string,
  ) {}

  async call<R extends Route>(route: R, call: Call<R> = {}): Promise<Answer<R>> {
    return (await (await this.request(route, call)).json()) as Answer<R>;
  }

  /** Every item of a list, page after page. */
  async *list<R extends Route, Item = Answer<R> extends Page<infer Found> ? Found : never>(
    route: R,
    call: Call<R> = {},
  ): AsyncGenerator<Item> {
    let cursor: string | undefined;
    do {
      const query = { limit: 1000, ...call.query, cursor } as unknown as Call<R>['query'];
      const page = (await this.call(route, { ...call, query })) as Page<Item>;
      yield* page.items;
      cursor = page.next ?? undefined;
    } while (cursor);
  }

  urlOf({ path }: Route, params: Record<string, string | number> = {}): URL {
    return new URL(
      this.url.replace(/\/$/, '') + path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(params[name])),
    );
  }

  /** Returns the raw response, for routes that do not answer with JSON. */
  async request<R extends Route>(
    route: R,
    { params, query, body, contentType, headers: further, signal }: Call<R> = {},
  ): Promise<Response> {
    const url = this.urlOf(route, params);
    for (const [name, given] of Object.entries<QueryValue>(query ?? {}))
      for (const value of [given ?? []].flat()) url.searchParams.append(name, String(value));

    const headers = new Headers(further);
    if (this.apiKey) headers.set('authorization', `Bearer ${this.apiKey}`);
    const isJson = body !== undefined && !contentType && !((body as unknown) instanceof FormData);
    if (isJson || contentType) headers.set('content-type', contentType ?? 'application/json');
    const payload = (isJson ? JSON.stringify(body) : body) as RequestInit['body'];

    const response = await fetch(url, { method: route.method, headers, body: payload, signal }).catch((error) => {
      if (signal?.aborted) throw error;
      const cause = messageOf(error.cause ?? error);
      throw new PortentError('unavailable', `Cannot reach Portent at ${this.url} (${cause}).`, { unreachable: true });
    });
    if (response.ok) return response;

    const problem = (await response.json().catch(() => null)) as Partial<Problem> | null;
    if (!isProblem(problem))
      throw new PortentError('unavailable', `${this.url} answered ${response.status}, and not as Portent does.`);
    const { type: _type, title: _title, status, detail, ...details } = problem;
    const kind = Object.entries(STATUS_OF_ERROR).find(([, code]) => code === status)?.[0] ?? 'failed';
    throw new PortentError(kind as ErrorKind, detail, details);
  }
}

/** Checks the shape by hand, because the console's bundle has no zod schemas. */
function isProblem(body: Partial<Problem> | null): body is Problem {
  return (
    [body?.type, body?.title, body?.detail].every((part) => typeof part === 'string') && Number.isInteger(body?.status)
  );
}
