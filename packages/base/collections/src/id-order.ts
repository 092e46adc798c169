/** The ids from `from` on that come before `to`, in the order of `compareIds`. Without `to` it has no end. */
export interface IdRange {
  from: string;
  to?: string;
}

const FIRST_SURROGATE = 0xd800;
const AFTER_SURROGATES = 0xe000;

/** Orders by code points, as Postgres orders entity ids. JavaScript's own order differs beyond the first 65,536. */
export function compareIds(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let at = 0; at < length; at++)
    if (a.charCodeAt(at) !== b.charCodeAt(at)) return rankOf(a.charCodeAt(at)) - rankOf(b.charCodeAt(at));
  return a.length - b.length;
}

export function isInRange(id: string, { from, to }: IdRange): boolean {
  return compareIds(id, from) >= 0 && (to === undefined || compareIds(id, to) < 0);
}

function rankOf(unit: number): number {
  return unit >= FIRST_SURROGATE && unit < AFTER_SURROGATES ? unit + 0x10000 : unit;
}
