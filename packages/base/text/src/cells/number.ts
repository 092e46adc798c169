import { type DecimalMark, parsePlainNumber } from './plain-number.ts';
import { isUnit, unitPower } from './units.ts';

const MAX_NUMBER_LENGTH = 64;
const INDIAN_GROUPS = /^[+-]?[1-9]\d{0,2}(,\d\d)+,\d{3}(\.\d*)?$/;
const ANY_DIGIT = /[\d０-９]/;
/** Before or after the digits, and inside or outside a minus or brackets. */
const CURRENCY_SIGN = /(?<=^[-−–+(]?\s?)\p{Sc}\s*|\s*\p{Sc}(?=\)?$)/u;

export interface NumberStyle {
  decimal: DecimalMark;
  /** The unit that the column's cells carry, as in `21.5 °C`. */
  unit?: string;
}

export interface WrittenNumber {
  /** The decimal marks under which the cell is a number. It is `ambiguous` if they give different numbers. */
  marks: DecimalMark | 'either' | 'ambiguous';
  unit?: string;
}

/** NaN when the cell is not a finite number in that style. */
export function parseNumber(cell: string | number, { decimal, unit }: NumberStyle): number {
  if (typeof cell === 'number') return Number.isFinite(cell) ? cell : NaN;
  if (cell.length > MAX_NUMBER_LENGTH && cell.trim().length > MAX_NUMBER_LENGTH) return NaN;
  const value = parsePlainNumber(cell, decimal, endOfDigits(cell, unit));
  if (!Number.isNaN(value) || cell === '') return value;
  const parts = splitQuantity(cell);
  if (!parts) return NaN;
  if (parts.unit === undefined || parts.unit === unit) return parseDigits(parts.digits, decimal);
  return unit === undefined ? NaN : parseDigits(parts.digits, decimal, unitPower(parts.unit, unit));
}

/** Undefined when the cell is a number under neither mark. Giving its `likelyUnit` only saves time. */
export function inspectNumber(cell: string, likelyUnit?: string): WrittenNumber | undefined {
  if (cell.length <= MAX_NUMBER_LENGTH) {
    const end = endOfDigits(cell, likelyUnit);
    const marks = marksOf(parsePlainNumber(cell, '.', end), parsePlainNumber(cell, ',', end));
    if (marks) return { marks, unit: end < cell.length ? likelyUnit : undefined };
  }
  const parts = splitQuantity(cell);
  const marks = parts && marksOf(parseDigits(parts.digits, '.'), parseDigits(parts.digits, ','));
  return marks && { marks, unit: parts?.unit };
}

function endOfDigits(cell: string, unit: string | undefined): number {
  return unit !== undefined && cell.endsWith(unit) ? cell.length - unit.length : cell.length;
}

function marksOf(withPoint: number, withComma: number): WrittenNumber['marks'] | undefined {
  if (Number.isNaN(withPoint)) return Number.isNaN(withComma) ? undefined : ',';
  if (Number.isNaN(withComma)) return '.';
  return withPoint === withComma ? 'either' : 'ambiguous';
}

function parseDigits(text: string, decimal: DecimalMark, power = 0): number {
  const value = parsePlainNumber(text, decimal, text.length, power);
  if (!Number.isNaN(value) || decimal === ',' || !INDIAN_GROUPS.test(text)) return value;
  return parseDigits(text.replaceAll(',', ''), decimal, power);
}

/** Parts a cell into signed digits and a unit, undoing the other ways in which people and programs write a minus. */
function splitQuantity(cell: string): { digits: string; unit?: string } | undefined {
  if (!ANY_DIGIT.test(cell)) return undefined;
  // A dashboard changes prefix with the value, so a whole column may come this way. It needs none of the repairs below.
  const space = cell.lastIndexOf(' ');
  if (space > 0 && /\d/.test(cell[space - 1]) && /^-?\d/.test(cell) && isUnit(cell.slice(space + 1))) {
    return { digits: cell.slice(0, space), unit: cell.slice(space + 1) };
  }
  const trimmed = cell.trim();
  if (trimmed.length > MAX_NUMBER_LENGTH || /^[A-Za-z]/.test(trimmed)) return undefined;
  const currency = CURRENCY_SIGN.exec(trimmed)?.[0];
  if (currency) {
    const amount = splitQuantity(trimmed.replace(CURRENCY_SIGN, ''));
    return amount && amount.unit === undefined ? { digits: amount.digits, unit: currency.trim() } : undefined;
  }
  const text = trimmed
    .replace(/^="(.*)"$|^'/, '$1')
    .replace(/[\uff0b-\uff19]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[−–]/g, '-')
    .replace(/\s/g, ' ')
    .replace(/^\(([\d., ]+)\)$|^([\d., ]+)-$/, '-$1$2');
  const match = /^([+-]?[\d.,'’ ]*\d[.,]?(?:[eE][+-]?\d+)?) ?(.*)$/.exec(text);
  if (!match) return undefined;
  if (match[2] === '') return { digits: match[1] };
  return isUnit(match[2]) ? { digits: match[1], unit: match[2] } : undefined;
}
