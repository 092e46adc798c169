import { PortentError, quote } from '@portent/errors';
import { type Config, isLoopback } from '../config.ts';
import { hashOf, isIssued } from './secret.ts';

export function isKeyRequired({ host, apiKey }: Config): boolean {
  return apiKey !== undefined || !isLoopback(host);
}

/** A viewer's key that is set in the shell for commands must not become an admin key when the server starts there. */
export function adminSecretHash({ apiKey }: Config): string | undefined {
  return apiKey && !isIssued(apiKey) ? hashOf(apiKey) : undefined;
}

/** True if nobody could get in without a stored key. */
export function needsStoredKeys(config: Config): boolean {
  return isKeyRequired(config) && !adminSecretHash(config);
}

export const KEYS_NOT_REQUIRED =
  'API keys have been made, but on loopback Portent also answers without one, and so through a proxy on this machine. Set PORTENT_API_KEY to require them.';

export function noKeys({ host, apiKey }: Config): PortentError {
  const why = apiKey
    ? 'PORTENT_API_KEY holds a key that another Portent made, and this one has no keys yet.'
    : `Other machines can reach ${quote(host)}, so Portent needs API keys there, and it has none.`;
  return new PortentError(
    'invalid',
    `${why} Set PORTENT_API_KEY to a secret of at least 16 characters, or first start without it and --host, and run "portent keys create".`,
  );
}
