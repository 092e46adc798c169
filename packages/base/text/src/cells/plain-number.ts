import { scaleLong, scaleShort } from './scaling.ts';

export type DecimalMark = '.' | ',';

/** A whole number under this stays exact when it takes another digit. */
const ROOM_FOR_DIGIT = 9e14;
const [SPACE, APOSTROPHE, PLUS, COMMA, MINUS, POINT, ZERO, NINE] = [32, 39, 43, 44, 45, 46, 48, 57];
const [OPENING, CLOSING, EQUALS, TYPESET_MINUS] = [40, 41, 61, 0x2212];
const [UPPER_E, LOWER_E, NO_BREAK_SPACE, CURLY_APOSTROPHE, NARROW_SPACE] = [69, 101, 0xa0, 0x2019, 0x202f];

/**
 * The number in `text` before `end`, × 10^`shift`, or NaN: padding, a sign, digits that may be grouped in threes, a fraction and an
 * exponent. Every cell of a file comes through here, and one loop is many times faster than patterns and `Number`.
 */
export function parsePlainNumber(text: string, decimal: DecimalMark, end = text.length, shift = 0): number {
  let at = 0;
  let stop = end;
  while (at < stop && isSpace(text.charCodeAt(at))) at++;
  while (at < stop && isSpace(text.charCodeAt(stop - 1))) stop--;
  if (at === stop) return NaN;
  // Spreadsheets are told to keep a number as text by ="1.5" or '1.5.
  if (text.charCodeAt(at) === APOSTROPHE) at++;
  else if (text.charCodeAt(at) === EQUALS && text[at + 1] === '"' && text[stop - 1] === '"') {
    at += 2;
    stop--;
  }
  const lead = text.charCodeAt(at);
  const last = text.charCodeAt(stop - 1);
  let isNegative = true;
  if (lead === MINUS || lead === TYPESET_MINUS) at++;
  else if (lead === OPENING && last === CLOSING) {
    at++;
    stop--;
  } else if (last === MINUS && lead !== PLUS) stop--;
  else {
    isNegative = false;
    if (lead === PLUS) at++;
  }
  // Fixed-width loggers keep the sign in a place of its own.
  while (at < stop && text.charCodeAt(at) === SPACE) at++;

  const first = at;
  const mark = decimal === '.' ? POINT : COMMA;
  let whole = 0;
  let tail = 0;
  let tailDigits = 0;
  let digits = 0;
  let digitsBeforeMark = -1;
  let groupMark = 0;
  let groupEnd = 0;
  for (; at < stop; at++) {
    const code = text.charCodeAt(at);
    if (code >= ZERO && code <= NINE) {
      if (whole < ROOM_FOR_DIGIT) whole = whole * 10 + (code - ZERO);
      else {
        tail = tail * 10 + (code - ZERO);
        tailDigits++;
      }
      digits++;
    } else if (digitsBeforeMark >= 0) break;
    else if (code === mark) digitsBeforeMark = digits;
    else if (groupMark ? code === groupMark && digits === groupEnd : startsGroups(code, digits, text, first)) {
      groupMark = code;
      groupEnd = digits + 3;
    } else break;
  }
  if (digitsBeforeMark < 0) digitsBeforeMark = digits;
  if (digits === 0 || (groupMark && (digitsBeforeMark !== groupEnd || at < stop))) return NaN;

  const power = shift + (at < stop ? parseExponent(text, at, stop) : 0) - (digits - digitsBeforeMark);
  if (Number.isNaN(power)) return NaN;
  const size = tailDigits === 0 ? scaleShort(whole, power) : scaleLong(whole, tail, tailDigits, power);
  if (!Number.isNaN(size)) return isNegative ? -size : size;
  let written = text.slice(first, stop);
  if (groupMark) written = written.replaceAll(String.fromCharCode(groupMark), '');
  const value = Number(decimal === ',' ? written.replace(',', '.') : written) * 10 ** shift;
  return Number.isFinite(value) ? (isNegative ? -value : value) : NaN;
}

function isSpace(code: number): boolean {
  return code === SPACE || code === NO_BREAK_SPACE || code === NARROW_SPACE;
}

function startsGroups(code: number, digits: number, text: string, first: number): boolean {
  const isMark = code === COMMA || code === POINT || code === APOSTROPHE || code === CURLY_APOSTROPHE || isSpace(code);
  return isMark && digits >= 1 && digits <= 3 && text.charCodeAt(first) !== ZERO;
}

function parseExponent(text: string, from: number, stop: number): number {
  const letter = text.charCodeAt(from);
  if ((letter !== UPPER_E && letter !== LOWER_E) || from + 1 === stop) return NaN;
  const sign = text.charCodeAt(from + 1);
  let at = sign === MINUS || sign === PLUS ? from + 2 : from + 1;
  if (at === stop) return NaN;
  let exponent = 0;
  for (; at < stop; at++) {
    const code = text.charCodeAt(at);
    if (code < ZERO || code > NINE) return NaN;
    exponent = exponent * 10 + (code - ZERO);
  }
  return sign === MINUS ? -exponent : exponent;
}
