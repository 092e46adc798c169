import { EXPECTED, isStorable, MAX_ENTITY_ID_LENGTH, MAX_TEXT_LENGTH, type ValueType } from '@portent/contracts';
import { quote } from '@portent/errors';
import type { Value } from '@portent/expressions';
import { inspectNumber, isMissing, parseBooleanWord, parseNumber } from '@portent/text/cells';

const NULL = Number.NaN;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NO_VALUE = /^(|null|nan|[+-]?inf(inity)?)$/i;

/**
 * Converts a sent value to the declared type. A value that is not finite becomes null, and a value of another type
 * undefined.
 */
export function readValue(sent: unknown, type: ValueType): Value | undefined {
  if (typeof sent === 'number') {
    if (!Number.isFinite(sent)) return NULL;
    if (type === 'string') return String(sent);
    // Adding zero turns -0 into 0.
    return type === 'number' || sent === 0 || sent === 1 ? sent + 0 : undefined;
  }
  if (sent === null || sent === undefined) return NULL;
  if (typeof sent === 'boolean')
    return type === 'boolean' ? Number(sent) : type === 'string' ? String(sent) : undefined;
  if (typeof sent !== 'string' || sent.length > MAX_TEXT_LENGTH) return undefined;
  if (type === 'string') return sent === '' ? NULL : isStorable(sent) ? sent : undefined;

  const text = sent.trim();
  if (NO_VALUE.test(text)) return NULL;
  if (DECIMAL.test(text)) return readValue(Number(text), type);
  if (type === 'number') return undefined;
  return /^(true|yes|on)$/i.test(text) ? 1 : /^(false|no|off)$/i.test(text) ? 0 : undefined;
}

/** Like `readValue`, but it also takes what the file reader takes: `"unavailable"`, `"ON"`, `"21,5"` or `"21.5 °C"`. */
export function readSensorValue(sent: unknown, type: ValueType, unit?: string): Value | undefined {
  if (sent === 'NaN') return NULL;
  const value = readValue(sent, type);
  if (value !== undefined || type === 'string') return value;
  if (typeof sent === 'boolean') return Number(sent);
  if (typeof sent !== 'string' || sent.length > MAX_TEXT_LENGTH) return undefined;
  if (isMissing(sent)) return NULL;
  const word = parseBooleanWord(sent);
  if (!Number.isNaN(word)) return word;
  const written = inspectNumber(sent);
  if (!written || written.marks === 'ambiguous') return undefined;
  const isSameUnit = unit === undefined || unit.replace('°', '') === written.unit?.replace('°', '');
  const number = parseNumber(sent, {
    decimal: written.marks === ',' ? ',' : '.',
    unit: isSameUnit ? written.unit : unit,
  });
  return Number.isNaN(number) ? undefined : readValue(number, type);
}

/** Why the value cannot name an entity, if it cannot. */
export function entityIdMistake(sent: unknown, column: string): string | undefined {
  if (typeof sent === 'number') {
    return Math.abs(sent) <= Number.MAX_SAFE_INTEGER
      ? undefined
      : `"${column}" is too large a number to be exact; send it as text`;
  }
  if (sent === undefined || sent === null || (typeof sent === 'string' && sent.trim() === '')) {
    return `"${column}", which names the entity, is missing`;
  }
  if (typeof sent === 'string' && sent.length <= MAX_ENTITY_ID_LENGTH) return characterMistake(sent, column);
  return `"${column}" must be a number or text of up to ${MAX_ENTITY_ID_LENGTH} characters, but is ${describe(sent)}`;
}

/** Why `readValue` did not take the value. */
export function valueMistake(sent: unknown, column: string, type: ValueType): string {
  const ofText = type === 'string' && typeof sent === 'string' && characterMistake(sent, column);
  const written = type === 'number' && typeof sent === 'string' ? inspectNumber(sent) : undefined;
  if (written?.marks === 'ambiguous')
    return `"${column}" is ${describe(sent)}, whose comma may mark decimals or thousands; send a decimal point and no other mark`;
  if (written?.unit) return `"${column}" is ${describe(sent)}, which is not in the field's unit`;
  return ofText || `"${column}" must be ${EXPECTED[type]}, but is ${describe(sent)}`;
}

function characterMistake(text: string, column: string): string | undefined {
  if (isStorable(text)) return undefined;
  const character = text.includes('\0') ? 'a NUL character (U+0000)' : 'half of a surrogate pair';
  return `"${column}" holds ${character}, which cannot be stored; remove it from ${describe(text)}`;
}

export function timeMistake(sent: unknown, column: string): string {
  if (sent === undefined || sent === null || sent === '') return `"${column}", which holds the time, is missing`;
  return `"${column}" must be a time such as 2024-05-01T12:00:00Z, or epoch seconds or milliseconds, but is ${describe(sent)}`;
}

/** Never walks into a value, which may be nested without limit. */
export function describe(sent: unknown): string {
  return typeof sent === 'object' && sent !== null ? (Array.isArray(sent) ? 'a list' : 'an object') : quote(sent);
}

export function isRecord(sent: unknown): sent is Record<string, unknown> {
  return typeof sent === 'object' && sent !== null && !Array.isArray(sent);
}
