// Times the built `portent detect` on simulated ten-sensor exports. Words choose the styles whose names have them.
//   npm run setup && npx tsx bench/detect-speed.ts [WORD...]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { STYLES, type Style, writeExport } from './detect-speed-files.ts';

const ROW_COUNTS = [100_000, 1_000_000];
const PORTENT = fileURLToPath(new URL('../bin/portent.js', import.meta.url));
/** Only a process itself can tell its peak memory on every system. It writes the figure to descriptor 3. */
const REPORT_PEAK = `data:text/javascript,import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)));`;

function measure(folder: string, style: Style, rows: number): string {
  const path = join(folder, 'export.csv');
  writeExport(path, style, rows);
  const command = ['--import', REPORT_PEAK, PORTENT, 'detect', path, '--out', folder, ...(style.flags ?? [])];
  const startMs = performance.now();
  const run = spawnSync(process.execPath, command, { stdio: ['ignore', 'ignore', 'pipe', 'pipe'], encoding: 'utf8' });
  const seconds = (performance.now() - startMs) / 1000;
  if (run.status !== 0) throw new Error(`detect failed on "${style.name}": ${run.stderr}`);
  const megabytes = (Number(run.output[3]) * 1024) / 1e6;
  return `${seconds.toFixed(1)} s, ${megabytes.toFixed(0)} MB`;
}

function print(label: string, cells: string[]): void {
  console.log(label.padEnd(28) + cells.map((cell) => cell.padStart(18)).join(''));
}

const words = process.argv.slice(2);
const styles = STYLES.filter(({ name }) => words.length === 0 || words.some((word) => name.includes(word)));
if (styles.length === 0) {
  console.error(`No style has such a name. They are: ${STYLES.map(({ name }) => name).join('; ')}.`);
  process.exit(2);
}

console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}`);
print(
  '',
  ROW_COUNTS.map((rows) => `${rows.toLocaleString('en')} rows`),
);
const folder = mkdtempSync(join(tmpdir(), 'portent-bench-'));
try {
  for (const style of styles)
    print(
      style.name,
      ROW_COUNTS.map((rows) => measure(folder, style, rows)),
    );
} finally {
  rmSync(folder, { recursive: true, force: true });
}
