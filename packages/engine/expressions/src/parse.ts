import { parseDuration } from '@portent/time';

const MAX_LENGTH = 4000;
const MAX_DEPTH = 100;

export class FormulaError extends Error {
  constructor(
    message: string,
    /** Index into the formula's text. */
    readonly at: number,
  ) {
    super(message);
  }
}

/** Operators are calls, named by their symbol; a leading minus is `negate`. */
export type Call = { kind: 'call'; at: number; name: string; args: Expression[] };

export type Expression =
  | { kind: 'literal'; at: number; value: number | string | boolean | null }
  | { kind: 'duration'; at: number; durationMs: number }
  | { kind: 'name'; at: number; name: string }
  | Call;

interface Token {
  kind: 'number' | 'string' | 'word' | 'symbol' | 'end';
  text: string;
  at: number;
}

const TOKEN =
  /(?<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?[\w.]*)|(?<word>[a-z_]\w*(?:\.[a-z_]\w*)?)|(?<string>"[^"]*"|'[^']*')|(?<symbol>[<>=!]=|&&|\|\||\*\*|[-+*/%^<>(),=!])/iy;

const ORDERINGS = ['<', '<=', '>', '>='] as const;
const NOT_POWER = 3;
const COMPARISON_POWER = 4;
const NEGATE_POWER = 7;
const BINDING_POWER = new Map<string, number>([
  ['or', 1],
  ['and', 2],
  ...['==', '!=', ...ORDERINGS].map((symbol) => [symbol, COMPARISON_POWER] as const),
  ['+', 5],
  ['-', 5],
  ['*', 6],
  ['/', 6],
  ['%', 6],
  ['^', 8],
]);
const SPELLINGS = new Map(Object.entries({ '=': '==', '&&': 'and', '||': 'or', '!': 'not', '**': '^' }));
const CONSTANTS = new Map(Object.entries({ true: true, false: false, null: null }));

export interface Comparison<Side> {
  left: Side;
  operator: (typeof ORDERINGS)[number];
  right: Side;
  /** The comparison stands under an odd number of `not`. */
  isNegated: boolean;
}

/** Each `<`, `<=`, `>` and `>=` of a formula, with the text of its two sides. */
export function comparisonsIn(text: string): Comparison<string>[] {
  const found: Comparison<string>[] = [];
  parse(text, found);
  return found;
}

export function parse(text: string, comparisons?: Comparison<string>[]): Expression {
  if (text.length > MAX_LENGTH) throw new FormulaError(`a formula may have ${MAX_LENGTH} characters at most`, 0);
  const tokens = tokenize(text);
  let position = 0;
  let isNegated = false;

  function take(symbol: string): boolean {
    if (tokens[position].text !== symbol) return false;
    position++;
    return true;
  }

  function expression(minPower: number, depth: number): Expression {
    if (depth > MAX_DEPTH)
      throw new FormulaError(`a formula may nest ${MAX_DEPTH} levels at most`, tokens[position].at);
    const start = tokens[position].at;
    let left = operand(depth + 1);
    let previousPower = 0;
    for (;;) {
      const { text: name, at } = tokens[position];
      const power = BINDING_POWER.get(name);
      if (power === undefined || power <= minPower) return left;
      if (power === COMPARISON_POWER && previousPower === power) {
        throw new FormulaError('comparisons do not chain; write "a < b and b < c"', at);
      }
      position++;
      const right = expression(name === '^' ? NEGATE_POWER : power, depth + 1);
      const operator = ORDERINGS.find((one) => one === name);
      if (operator) {
        const sides = [text.slice(start, at), text.slice(at + name.length, tokens[position].at)];
        comparisons?.push({ left: sides[0].trim(), operator, right: sides[1].trim(), isNegated });
      }
      left = { kind: 'call', at, name, args: [left, right] };
      previousPower = power;
    }
  }

  function operand(depth: number): Expression {
    const token = tokens[position];
    const { at } = token;
    if (take('not')) {
      isNegated = !isNegated;
      const args = [expression(NOT_POWER, depth)];
      isNegated = !isNegated;
      return { kind: 'call', at, name: 'not', args };
    }
    if (take('-')) return { kind: 'call', at, name: 'negate', args: [expression(NEGATE_POWER, depth)] };
    if (take('(')) {
      const inner = expression(0, depth);
      if (!take(')')) throw unexpected(tokens[position], '")"');
      return inner;
    }
    if (token.kind === 'symbol' || token.kind === 'end' || BINDING_POWER.has(token.text)) {
      throw unexpected(token, 'a value');
    }
    position++;
    if (token.kind === 'string') return { kind: 'literal', at, value: token.text.slice(1, -1) };
    if (token.kind === 'number') return numberOrDuration(token);
    const constant = CONSTANTS.get(token.text);
    if (constant !== undefined) return { kind: 'literal', at, value: constant };
    if (!take('(')) return { kind: 'name', at, name: token.text };
    const args: Expression[] = [];
    while (!take(')')) {
      if (args.length > 0 && !take(',')) throw unexpected(tokens[position], '"," or ")"');
      args.push(expression(0, depth));
    }
    return { kind: 'call', at, name: token.text, args };
  }

  const whole = expression(0, 0);
  if (tokens[position].kind !== 'end') throw unexpected(tokens[position], 'an operator');
  return whole;
}

function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < text.length; ) {
    if (/\s/.test(text[at])) {
      at++;
      continue;
    }
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(text);
    if (!match?.groups) {
      const [character] = text.slice(at);
      throw new FormulaError(/["']/.test(character) ? 'this quote is not closed' : `unexpected "${character}"`, at);
    }
    const spelling = SPELLINGS.get(match[0]);
    if (spelling) throw new FormulaError(`write "${spelling}" in place of "${match[0]}"`, at);
    const { number, word, string } = match.groups;
    tokens.push({ kind: number ? 'number' : word ? 'word' : string ? 'string' : 'symbol', text: match[0], at });
    at += match[0].length;
  }
  return [...tokens, { kind: 'end', text: '', at: text.length }];
}

function numberOrDuration({ text, at }: Token): Expression {
  if (Number.isFinite(Number(text))) return { kind: 'literal', at, value: Number(text) };
  const durationMs = parseDuration(text);
  if (durationMs === null) throw new FormulaError(`"${text}" is neither a number nor a duration such as 5m`, at);
  return { kind: 'duration', at, durationMs };
}

function unexpected(token: Token, expected: string): FormulaError {
  const found = token.kind === 'end' ? 'the formula ends' : `found "${token.text}"`;
  return new FormulaError(`expected ${expected}, but ${found}`, token.at);
}
