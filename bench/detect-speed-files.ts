// Seeded, simulated ten-sensor exports, written in the ways that cost a reader the most.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { HOUR_MS } from '@portent/time';
import { seededNormal } from './seeded-normal.ts';

const SENSORS = Array.from({ length: 10 }, (_, at) => `sensor_${at + 1}`);
const START_MS = Date.UTC(2024, 2, 1);
const BERLIN_SUMMER = { fromMs: Date.UTC(2024, 2, 31, 1), toMs: Date.UTC(2024, 9, 27, 1) };
const BLOCK_CHARACTERS = 1 << 20;

export interface Style {
  name: string;
  /** The columns before the sensors. */
  leading?: string[];
  stepMs?: number;
  flags?: string[];
  lead?(timeMs: number, row: number): string[];
  number?(value: number, sensor: number, row: number): string;
  line?(cells: string[]): string;
}

const iso = (timeMs: number) => new Date(timeMs).toISOString();
const clock = (timeMs: number) => iso(timeMs).slice(11, 19);
const dayFirst = (timeMs: number, mark: string) => iso(timeMs).slice(0, 10).split('-').reverse().join(mark);
const withComma = (value: number) => value.toFixed(3).replace('.', ',');
const semicolons = (cells: string[]) => `${cells.join(';')}\r`;
const quoted = (cells: string[]) => `"${cells.join('","')}"`;

export const STYLES: Style[] = [
  { name: 'two decimals' },
  { name: 'three decimals', number: (value) => value.toFixed(3) },
  { name: 'full precision', number: String },
  { name: 'exponents', number: (value) => value.toExponential(6).toUpperCase() },
  { name: 'padded, signed', number: (value) => `+${value.toFixed(3)}`.padStart(10) },
  { name: 'units in cells', number: (value) => `${value.toFixed(1)} °C` },
  {
    name: 'quoted, thousands marks',
    number: (value) => (value * 1000).toFixed(2).replace(/(?=\d{3}\.)/, ','),
    line: quoted,
  },
  {
    name: 'decimal commas, day first',
    leading: ['Datum', 'Zeit'],
    lead: (timeMs) => [dayFirst(timeMs, '.'), clock(timeMs)],
    number: withComma,
    line: semicolons,
  },
  {
    name: 'daylight saving',
    stepMs: 24_000,
    flags: ['--timezone', 'Europe/Berlin'],
    lead(timeMs) {
      const localMs = timeMs + (timeMs >= BERLIN_SUMMER.fromMs && timeMs < BERLIN_SUMMER.toMs ? 2 : 1) * HOUR_MS;
      return [`${dayFirst(localMs, '/')} ${clock(localMs)}`];
    },
  },
  {
    name: 'gaps, words, a late sensor',
    number(value, sensor, row) {
      if (sensor === 0) return row < 90_000 ? '' : value.toFixed(3);
      if (sensor === 1) return value > 21 ? 'ON' : 'OFF';
      return sensor === 2 || (row + sensor) % 4 === 0 ? 'NaN' : value.toFixed(3);
    },
  },
  {
    name: '100 devices, a remark',
    leading: ['time', 'device_id', 'remark'],
    lead: (timeMs, row) => [String(timeMs), `pump-${row % 100}`, `batch ${row}`],
  },
  {
    name: 'whitespace table',
    lead: (timeMs) => [`${iso(timeMs).slice(0, 10)} ${clock(timeMs)}`],
    line: (cells) => cells.join('  '),
  },
];

/** Four of the sensors move together, and one shifts for a hundredth of the file. */
export function writeExport(path: string, style: Style, rows: number): void {
  const {
    leading = ['time'],
    stepMs = 1000,
    lead = (timeMs: number) => [iso(timeMs)],
    number = (value: number) => value.toFixed(2),
    line = (cells: string[]) => cells.join(),
  } = style;
  const normal = seededNormal();
  const file = openSync(path, 'w');
  let block = `${line([...leading, ...SENSORS])}\n`;
  for (let row = 0; row < rows; row++) {
    const cells = lead(START_MS + row * stepMs, row);
    const shared = normal();
    for (let sensor = 0; sensor < SENSORS.length; sensor++) {
      const noise = sensor < 4 ? shared + 0.2 * normal() : normal();
      const shift = sensor === 7 && row > rows * 0.7 && row < rows * 0.71 ? 6 : 0;
      cells.push(number(20 + sensor + noise + shift, sensor, row));
    }
    block += `${line(cells)}\n`;
    if (block.length < BLOCK_CHARACTERS) continue;
    writeFileSync(file, block);
    block = '';
  }
  writeFileSync(file, block);
  closeSync(file);
}
