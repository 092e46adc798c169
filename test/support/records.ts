import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';

/** For CSV without quoted commas. Numbers and booleans are converted, and an empty cell is null. */
export function readCsv(path: string) {
  const bytes = readFileSync(path);
  const [header, ...rows] = String(path.endsWith('.gz') ? gunzipSync(bytes) : bytes)
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
  const convert = (cell: string, name: string) =>
    name === 'entity_id' || !/^(-?\d[\d.e+-]*|true|false|)$/.test(cell) ? cell : JSON.parse(cell || 'null');
  return rows.map((cells) => Object.fromEntries(header.map((name, at) => [name, convert(cells[at], name)])));
}

export function readJsonLines(path: string) {
  return readFileSync(path, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
