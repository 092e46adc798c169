import { readdirSync, readFileSync } from 'node:fs';
import { cpus, setPriority, totalmem } from 'node:os';
import { Fleet } from '@portent/simulator';

export const MACHINE = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}`;

export function perSecond(rate: number, what: string): string {
  return `${Math.round(rate).toLocaleString('en-US')} ${what} a second`;
}

const TICKS_IN_SECOND = 100;
const SAMPLE_EVERY_MS = 250;

/** Empty if the process has ended meanwhile. */
function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

export function childrenOf(pid: number): number[] {
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  return all.filter((one) => read(one, 'status').includes(`PPid:\t${pid}\n`));
}

/** A process, and then each Node process that it started. Linux only. */
export function nodeProcesses(pid: number): number[] {
  return [pid, ...childrenOf(pid).filter((child) => read(child, 'cmdline').startsWith(process.execPath))];
}

export function residentMegabytes(pid: number): number[] {
  return nodeProcesses(pid).map((one) =>
    Math.round(Number(/VmRSS:\s+(\d+)/.exec(read(one, 'status'))?.[1] ?? 0) / 1024),
  );
}

/** The most that a process and its Node children held together during the work, by samples. */
export async function peakMegabytes(pid: number, work: () => Promise<unknown>): Promise<number> {
  let peak = 0;
  const sample = () => {
    peak = Math.max(peak, sum(residentMegabytes(pid)));
  };
  const timer = setInterval(sample, SAMPLE_EVERY_MS);
  await work().finally(() => clearInterval(timer));
  sample();
  return peak;
}

/** In user and system mode, with that of children that have ended. */
export function processorSeconds(pids: number[]): number {
  const ticks = pids.flatMap((pid) => read(pid, 'stat').replace(/.*\) /, '').split(' ').slice(11, 15));
  return sum(ticks.map(Number)) / TICKS_IN_SECOND;
}

/** As `nice` would have started it. Linux keeps a priority for each thread. */
export function lowerPriority(pid: number): void {
  for (const thread of readdirSync(`/proc/${pid}/task`)) setPriority(Number(thread), 10);
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Readings that `JSON.parse` gets through in a second. A shared machine's speed varies, and this shows where it stands. */
export function parsingRate(): number {
  const readings = new Fleet({ devices: 1000, seed: 1, startMs: 0 }).next();
  const text = JSON.stringify(readings);
  let parsed = 0;
  for (const endMs = performance.now() + 1000; performance.now() < endMs; ) parsed += JSON.parse(text).length;
  return parsed;
}
