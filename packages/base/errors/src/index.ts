import { distance } from 'fastest-levenshtein';

export { certificateFix } from './tls.ts';

/** Why a request or command cannot go on. The HTTP and command-line edges turn each kind into a status. */
export type ErrorKind =
  | 'invalid'
  | 'not-found'
  | 'conflict'
  | 'unauthorized'
  | 'forbidden'
  | 'too-large'
  | 'unsupported'
  | 'overloaded'
  | 'failed'
  | 'unavailable';

/** An error whose message names the cause and the fix, and is safe to show as it is. */
export class PortentError extends Error {
  override readonly name = 'PortentError';

  constructor(
    readonly kind: ErrorKind,
    message: string,
    /** Further members of the problem details that the API answers with. */
    readonly details: Record<string, unknown> = {},
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.errors.length > 0) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or database error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}

const MAX_QUOTED_LENGTH = 60;
const MAX_LISTED_NAMES = 12;

/** A user's value as it appears in a message: quoted, on one line and of bounded length. */
export function quote(value: unknown): string {
  return shorten(JSON.stringify(value) ?? String(value), MAX_QUOTED_LENGTH);
}

export function shorten(text: string, maxLength: number): string {
  return text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
}

/** The valid name that takes the fewest edits to reach, in any case, if it takes at most `maxEdits`. */
export function nearest(name: string, valid: string[], maxEdits: number): string | undefined {
  const typed = name.slice(0, 200).toLowerCase();
  const [best] = valid
    .map((candidate) => ({ candidate, edits: distance(typed, candidate.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  return best?.edits <= maxEdits ? best.candidate : undefined;
}

/** A sentence that offers the nearest valid name, or lists the valid names when none is near. */
export function suggest(name: string, valid: Iterable<string>): string {
  const names = [...valid];
  if (names.length === 0) return 'There are none.';
  const meant = nearest(name, names, name.length <= 2 ? 1 : Math.max(2, Math.min(200, name.length) / 3));
  if (meant !== undefined) return `Did you mean "${meant}"?`;
  const more = names.length > MAX_LISTED_NAMES ? `, and ${names.length - MAX_LISTED_NAMES} more` : '';
  return `Expected one of: ${names.slice(0, MAX_LISTED_NAMES).join(', ')}${more}.`;
}

/** The entry of that name, or a not-found error that suggests another. */
export function named<T>(what: string, name: string, entries: ReadonlyMap<string, T>): T {
  const entry = entries.get(name);
  if (entry !== undefined) return entry;
  throw new PortentError('not-found', `The project has no ${what} ${quote(name)}. ${suggest(name, entries.keys())}`);
}
