import { readdirSync, readFileSync } from 'node:fs';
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

/** Of a process, and then of each Node process that it started. Linux only. */
export function residentMegabytes(pid: number): number[] {
  const read = (of: number | string, file: string) => readFileSync(`/proc/${of}/${file}`, 'utf8');
  const children = readdirSync('/proc').filter((entry) => {
    try {
      return read(entry, 'status').includes(`PPid:\t${pid}\n`) && read(entry, 'cmdline').startsWith(process.execPath);
    } catch {
      return false;
    }
  });
  return [pid, ...children].map((one) => Math.round(Number(/VmRSS:\s+(\d+)/.exec(read(one, 'status'))?.[1]) / 1024));
}
