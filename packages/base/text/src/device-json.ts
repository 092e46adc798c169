// JSON as devices and scripts write it.

/** Strings are matched too, to step over them. */
const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"?`;
const NO_VALUE = '[+-]?(?:nan|inf(?:inity)?|ovf)|unknown|unavailable|undefined|none|nil|n/a';
const REPAIRABLE = new RegExp(
  String.raw`${STRING}|(?<![\w.])(?:${NO_VALUE}|true|false|null)(?!\w)|,(?=\s*[\]}])`,
  'gi',
);
const MAY_HAVE_LONG_INTEGER = /[:,[]\s?-?\d{16}|\s\s-?\d{16}/;
const LONG_INTEGER = new RegExp(String.raw`${STRING}|(?<![\w.+-])-?[1-9]\d{15,}(?![\w.])`, 'g');
/** JSON has no word for "not a number", but this parses as infinity, which is no value either. */
const NOT_FINITE = '1e999';

/**
 * Like `JSON.parse`, except that a bare `nan`, `inf`, `unavailable` or the like gives infinity, a comma may stand before
 * a closing bracket, and a whole number that a double would round gives its digits as text.
 */
export function parseDeviceJson(text: string): unknown {
  const exact = MAY_HAVE_LONG_INTEGER.test(text) ? text.replace(LONG_INTEGER, quoteIfUnsafe) : text;
  try {
    return JSON.parse(exact);
  } catch (error) {
    const repaired = exact.replace(REPAIRABLE, repair);
    if (repaired === exact) throw error;
    return JSON.parse(repaired);
  }
}

function quoteIfUnsafe(token: string): string {
  return token[0] === '"' || Number.isSafeInteger(Number(token)) ? token : `"${token}"`;
}

function repair(token: string): string {
  if (token[0] === '"') return token;
  if (token === ',') return '';
  const word = token.toLowerCase();
  if (word === 'true' || word === 'false') return word;
  return word === 'null' || word === 'none' ? 'null' : NOT_FINITE;
}

/** The value at a path such as `object.probes.1.c`. A key that itself holds a dot matches first. */
export function valueAtPath(value: unknown, path: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  const whole = memberOf(value, path);
  if (whole !== undefined) return whole;
  for (let dot = path.indexOf('.'); dot > 0; dot = path.indexOf('.', dot + 1)) {
    const found = valueAtPath(memberOf(value, path.slice(0, dot)), path.slice(dot + 1));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Returns `valueAtPath` for one path. It splits the path once, and so is quicker on many values. */
export function pathReader(path: string): (value: object) => unknown {
  const [first, ...rest] = path.split('.');
  if (rest.length === 0) return (value) => memberOf(value, path);
  const tails = rest.map((_, at) => rest.slice(at).join('.'));
  return (value) => {
    const whole = memberOf(value, path);
    if (whole !== undefined) return whole;
    let inner = memberOf(value, first);
    for (let at = 0; typeof inner === 'object' && inner !== null && at < rest.length; at++) {
      const found = memberOf(inner, tails[at]);
      if (found !== undefined) return found;
      inner = memberOf(inner, rest[at]);
    }
    return valueAtPath(value, path);
  };
}

/** `c`, for the path `object.probes.1.c`. */
export function lastKeyOf(path: string): string {
  return path.slice(path.lastIndexOf('.') + 1);
}

function memberOf(value: object, key: string): unknown {
  const isMember = Object.hasOwn(value, key) && !(key === 'length' && Array.isArray(value));
  return isMember ? (value as Record<string, unknown>)[key] : undefined;
}

/** Each plain value within a JSON value, by its path. It stops after `limit` of them. */
export function leavesOf(value: unknown, limit: number): Map<string, unknown> {
  const leaves = new Map<string, unknown>();
  function visit(container: object, prefix: string): void {
    for (const key in container) {
      if (leaves.size >= limit) return;
      const member: unknown = container[key as keyof object];
      if (typeof member === 'object' && member !== null) visit(member, `${prefix}${key}.`);
      else if (prefix === '' || !leaves.has(prefix + key)) leaves.set(prefix + key, member);
    }
  }
  if (typeof value === 'object' && value !== null) visit(value, '');
  return leaves;
}
