import { type Config, PLATFORM_SCHEMAS, readConfig } from '@portent/runtime';
import { DEFAULT_PORT } from '../flags.ts';
import { SERVICES } from '../platform/services.ts';

/** Each once, in the order in which `up` migrates them. */
export const SCHEMAS = [...new Set([...PLATFORM_SCHEMAS, ...SERVICES.flatMap(({ schemas }) => schemas)])];

/** As `up` would have it, for a command that opens no port. */
export function configOf({ dataDir, host = '127.0.0.1' }: { dataDir: string; host?: string }): Config {
  return readConfig({ host, port: DEFAULT_PORT, dataDir }, process.env);
}

export function sizeText(bytes: number): string {
  const [unit, size] = bytes >= 1e9 ? ['GB', 1e9] : bytes >= 1e6 ? ['MB', 1e6] : ['kB', 1e3];
  return `${(bytes / size).toFixed(1)} ${unit}`;
}
