import { parseDuration, parseInstant } from '@portent/time';
import { z } from 'zod';
import { MAX_ENTITY_ID_LENGTH, MAX_TEXT_LENGTH, SEVERITIES } from './constants.ts';

export const MAX_PAGE_SIZE = 1000;

export const Instant = z.iso.datetime().describe('A UTC instant in ISO 8601');

/**
 * A time in a request about one stream or table. It parses to a function from the default time zone to UTC
 * milliseconds.
 */
export const ZonedInput = z.string().transform((sent, context) => {
  // An unescaped "+" in a query string arrives as a space.
  const text = [sent, sent.replace(/ (\d\d:?\d\d)$/, '+$1')].find((form) => parseInstant(form) !== null);
  if (text === undefined) context.addIssue('expected an ISO 8601 time such as 2024-05-01T12:00:00Z');
  return (zone: string) => parseInstant(text, zone) as number;
});
export type ZonedTime = z.infer<typeof ZonedInput>;

/** A time in any other request. It parses to UTC milliseconds. */
export const InstantInput = ZonedInput.transform((inZone) => inZone('UTC'));

export const DURATION_FORM = 'expected a duration such as 30s, 15m, 2h or 1d';

/** A duration with its unit, read as milliseconds. */
export const Duration = z.string({ error: DURATION_FORM }).transform((text, context) => {
  const durationMs = parseDuration(text);
  if (durationMs === null) context.addIssue(DURATION_FORM);
  return durationMs ?? z.NEVER;
});

export const PositiveDuration = Duration.refine((durationMs) => durationMs > 0, 'expected a duration above zero');

/** Postgres cannot store NUL or half of a surrogate pair. */
export function isStorable(text: string): boolean {
  return text.isWellFormed() && !text.includes('\0');
}

export const Text = z
  .string()
  .max(MAX_TEXT_LENGTH)
  .refine(isStorable, 'expected text without NUL or broken characters');
export const Actor = Text.max(200).describe('Who asks, as they state it themselves. By default, the name of their key');
export const EntityId = Text.min(1).max(MAX_ENTITY_ID_LENGTH).overwrite(toEntityId);

/** Normalises Unicode, because systems spell "ü" as one character or as two and mean the same entity. */
export function toEntityId(sent: unknown): string {
  const text = String(sent);
  return /[^\0-~]/.test(text) ? text.normalize() : text;
}

/** The name of a stream, view, rule or model. */
export const Name = z
  .string()
  .regex(/^[A-Za-z0-9_][\w-]{0,63}$/, 'expected a name of up to 64 letters, digits, "_" and "-"');

/** A name that formulas can refer to. */
export const Identifier = z
  .string()
  .regex(/^[A-Za-z_]\w{0,63}$/, 'expected a name of up to 64 letters, digits and "_" that starts with a letter');

export const ValueType = z.enum(['number', 'boolean', 'string']);
export type ValueType = z.infer<typeof ValueType>;

export const Scalar = z.union([z.number(), z.boolean(), Text]);
export type Scalar = z.infer<typeof Scalar>;

/** YAML reads a bare `40` or `true` as a number or a boolean, and both are formulas. */
export const FormulaText = z
  .union([z.string(), z.number(), z.boolean()], { error: 'expected a formula' })
  .transform(String);

/** A key with nothing after it is null in YAML, and means the same as `{}`. */
export function orEmpty<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((value) => value ?? {}, schema).prefault({});
}

/** The definitions of the schemas that `orText` was given, which JSON Schema cannot tell from the others. */
export const TAKE_TEXT = new WeakSet<object>();

/** Bare text is short for what `expand` makes of it. */
export function orText<Schema extends z.ZodType>(expand: (text: string) => unknown, schema: Schema) {
  TAKE_TEXT.add(schema.def);
  return z.preprocess((value) => (typeof value === 'string' ? expand(value) : value), schema);
}

export const Share = z.number().min(0).max(1);

export const VersionNumber = z.coerce.number("expected a version's number").int().min(1).max(2_000_000_000);

export const Severity = z.enum(SEVERITIES);
export type Severity = z.infer<typeof Severity>;

export const PageQuery = z.strictObject({
  limit: z.coerce
    .number()
    .int()
    .min(1)
    .max(MAX_PAGE_SIZE, `expected ${MAX_PAGE_SIZE} at most; "cursor" gives the next page`)
    .default(100),
  cursor: z.string().max(2000).optional().describe('The `next` of the page before'),
});

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

export function pageOf<Item extends z.ZodType>(item: Item) {
  return z.object({ items: z.array(item), next: z.string().nullable() });
}

export const Problem = z
  .looseObject({ type: z.string(), title: z.string(), status: z.int(), detail: z.string() })
  .describe('RFC 9457 problem details');
export type Problem = z.infer<typeof Problem>;

export const STATUS_OF_ERROR = {
  invalid: 400,
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  conflict: 409,
  'too-large': 413,
  unsupported: 415,
  overloaded: 429,
  failed: 500,
  unavailable: 503,
} as const;

/** A list, for which a single text may stand. */
export function oneOrList<Item extends z.ZodType>(item: Item) {
  return orText((text) => [text], z.array(item).max(1000));
}

/** How messages describe a value of each type. */
export const EXPECTED = {
  number: 'a number',
  boolean: 'true or false',
  string: `text of up to ${MAX_TEXT_LENGTH} characters`,
  time: 'a time such as 2024-05-01T12:00:00Z',
};
