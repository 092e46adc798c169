import type { Cell } from '../formats/grid.ts';
import type { DecimalMark } from '../options.ts';
import { isUnit, unitFactor } from './units.ts';

const MAX_NUMBER_LENGTH = 64;
/** Up to here the digits and the power of ten are both exact, so their quotient is correctly rounded. */
const MAX_EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: MAX_EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const PLAIN = {
  '.': /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i,
  ',': /^[+-]?(\d+,?\d*|,\d+)(e[+-]?\d+)?$/i,
};
const GROUPED = {
  '.': /^[+-]?[1-9]\d{0,2}(([, '’])\d{3}(\2\d{3})*|(,\d\d)+,\d{3})(\.\d*)?$/,
  ',': /^[+-]?[1-9]\d{0,2}([. '’])\d{3}(\1\d{3})*(,\d*)?$/,
};

export interface NumberStyle {
  decimal: DecimalMark;
  /** The unit that the column's cells carry, as in `21.5 °C`. */
  unit?: string;
}

/** NaN when the cell is not a finite number in that style. */
export function parseNumber(cell: Cell, style: NumberStyle): number {
  if (typeof cell === 'number') return Number.isFinite(cell) ? cell : NaN;
  const value = parseShortDecimal(cell, style.decimal === '.' ? 46 : 44);
  if (!Number.isNaN(value) || cell === '') return value;
  if (PLAIN[style.decimal].test(cell.slice(0, MAX_NUMBER_LENGTH + 1))) return parseDigits(cell, style.decimal);
  const parts = splitQuantity(cell);
  if (!parts) return NaN;
  const amount = parseDigits(parts.digits, style.decimal);
  if (parts.unit === undefined || parts.unit === style.unit) return amount;
  return style.unit === undefined ? NaN : Number((amount * unitFactor(parts.unit, style.unit)).toPrecision(15));
}

/** The decimal marks under which a cell is a number, with its unit; undefined when it is none under either. */
export function inspectNumber(cell: string): { marks: '.' | ',' | 'either' | 'ambiguous'; unit?: string } | undefined {
  const parts = splitQuantity(cell);
  if (!parts) return undefined;
  const withPoint = parseDigits(parts.digits, '.');
  const withComma = parseDigits(parts.digits, ',');
  if (Number.isNaN(withPoint)) return Number.isNaN(withComma) ? undefined : { marks: ',', unit: parts.unit };
  if (Number.isNaN(withComma)) return { marks: '.', unit: parts.unit };
  return { marks: withPoint === withComma ? 'either' : 'ambiguous', unit: parts.unit };
}

/** Nearly every cell is like `-12.5`, and this loop reads those several times faster than a pattern and `Number`. */
function parseShortDecimal(text: string, markCode: number): number {
  const isNegative = text.charCodeAt(0) === 45;
  let digits = 0;
  let whole = 0;
  let digitsBeforeMark = -1;
  for (let at = isNegative ? 1 : 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= 48 && code <= 57) {
      whole = whole * 10 + (code - 48);
      digits++;
    } else if (code === markCode && digitsBeforeMark < 0) digitsBeforeMark = digits;
    else return NaN;
  }
  if (digits === 0 || digits > MAX_EXACT_DIGITS) return NaN;
  const value = digitsBeforeMark < 0 ? whole : whole / POWERS_OF_TEN[digits - digitsBeforeMark];
  return isNegative ? -value : value;
}

function parseDigits(text: string, decimal: DecimalMark): number {
  let plain = text;
  if (text.length > MAX_NUMBER_LENGTH) return NaN;
  if (!PLAIN[decimal].test(text)) {
    if (!GROUPED[decimal].test(text)) return NaN;
    plain = text.replace(decimal === '.' ? /[, '’]/g : /[. '’]/g, '');
  }
  const value = Number(decimal === ',' ? plain.replace(',', '.') : plain);
  return Number.isFinite(value) ? value : NaN;
}

/** Parts a cell into signed digits and a unit, undoing the other ways in which people and programs write a minus. */
function splitQuantity(cell: string): { digits: string; unit?: string } | undefined {
  const trimmed = cell.trim();
  if (trimmed.length > MAX_NUMBER_LENGTH) return undefined;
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
