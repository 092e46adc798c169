import type { IncomingHttpHeaders } from 'node:http';
import { PortentError, quote } from '@portent/errors';
import { isLoopback } from '../config.ts';

/**
 * Without a key, only listening on loopback protects the API. A web page can still make a browser send requests there,
 * so this refuses requests that name a foreign host or come from a foreign page.
 */
export function checkCaller({ host = '', origin }: IncomingHttpHeaders): void {
  if (!isLoopback(host.replace(/:\d+$/, ''))) {
    throw new PortentError(
      'forbidden',
      `The Host ${quote(host)} is not this machine. Use 127.0.0.1, or set PORTENT_API_KEY.`,
    );
  }
  if (origin !== undefined && !(URL.canParse(origin) && isLoopback(new URL(origin).hostname))) {
    throw new PortentError(
      'forbidden',
      `Pages from ${quote(origin)} may not call this API unless PORTENT_API_KEY is set.`,
    );
  }
}
