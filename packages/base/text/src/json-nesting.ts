import { PortentError } from '@portent/errors';

export const MAX_JSON_DEPTH = 64;

/**
 * Refuses deeply nested JSON. Parsing megabytes of "[" takes seconds and gigabytes, and the result overflows the stack
 * of code that walks it.
 */
export function checkNesting(json: string): void {
  if (cannotBeDeep(json)) return;
  let depth = 0;
  let isInText = false;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (isInText) {
      if (character === '\\') at++;
      else isInText = character !== '"';
    } else if (character === '"') isInText = true;
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > MAX_JSON_DEPTH)
      throw new PortentError(
        'too-large',
        `The JSON is nested more than ${MAX_JSON_DEPTH} deep, which is the limit. Flatten it.`,
      );
  }
}

/** Spares a list of flat readings the full scan. Each level is a list, an object in a list, or an object after a colon. */
function cannotBeDeep(json: string): boolean {
  let most = 1;
  for (let at = json.indexOf('['); at >= 0 && most <= MAX_JSON_DEPTH; at = json.indexOf('[', at + 1)) most += 2;
  for (let at = json.indexOf('{'); at >= 0 && most <= MAX_JSON_DEPTH; at = json.indexOf('{', at + 1)) {
    let before = at - 1;
    while (json.charCodeAt(before) <= 0x20) before--;
    if (json[before] === ':') most++;
  }
  return most <= MAX_JSON_DEPTH;
}
