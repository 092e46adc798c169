import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';

export const MACHINE = `${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`;

export function peakMemory(pid: number | undefined): string {
  if (process.platform !== 'linux') return '';
  const kilobytes = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
  return `; Portent's process peaked at ${Math.round(kilobytes / 1024)} MB`;
}

export function perSecond(rate: number, what: string): string {
  return `${Math.round(rate).toLocaleString('en-US')} ${what} a second`;
}
