import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Route, ServiceName } from '@portent/contracts';
import type { z } from 'zod';
import type { Access, Caller } from '../access/access.ts';

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined;

/** A request whose path, query and JSON body have passed the route's schemas. */
export interface Exchange<R extends Route = Route> {
  params: Parsed<R['params']>;
  query: Parsed<R['query']>;
  body: Parsed<R['body']>;
  request: IncomingMessage;
  /** Undefined on a route that needs no key. */
  caller?: Caller;
  /** Reads the raw body, for a route that declares `consumes`. */
  readBody(maxBytes: number): Promise<Buffer>;
  /** Tells the audit log what the request has changed, where its own values do not show that. */
  noteChanges(changes: string[]): void;
  /** Takes over the response to stream an answer. The handler then writes and ends it. */
  takeResponse(): ServerResponse;
}

export type Handler<R extends Route> = (
  exchange: Exchange<R>,
) => Promise<R['response'] extends z.ZodType ? z.output<R['response']> : Buffer | undefined>;

export type Forwarder = (route: Route, request: IncomingMessage, takeResponse: () => ServerResponse) => Promise<void>;

export interface Page {
  content: string | Buffer;
  headers: Record<string, string>;
}

/** The routes that this process serves. Services add routes as they start, after the port is open. */
export class Router {
  readonly handlers = new Map<Route, Handler<Route>>();
  /** Pages outside the API, by path; `/name/*` takes all that is under `/name`. They need no key. */
  readonly pages = new Map<string, (request: IncomingMessage) => Promise<Page>>();
  /** Set once the database is open, which is before any service starts. */
  access!: Access;
  /** Takes the public routes that no service of this process handles. */
  forwarder: Forwarder | undefined;
  /** Takes each connection to the gRPC port. */
  onGrpcConnection: ((socket: Socket) => void) | undefined;
  /** Requests for a service wait for this while it changes its project. */
  readonly pauses = new Map<ServiceName, Promise<unknown>>();

  on<R extends Route>(route: R, handler: Handler<R>): void {
    this.handlers.set(route, handler as unknown as Handler<Route>);
  }
}
