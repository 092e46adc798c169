import { type Config, misspeltVariables, PLATFORM_SCHEMAS, readConfig } from '@portent/runtime';
import { DEFAULT_DATA_DIR, DEFAULT_PORT } from '../flags.ts';
import { SERVICES } from '../platform/services.ts';

/** Each once, in the order in which `up` migrates them. */
export const SCHEMAS = [...new Set([...PLATFORM_SCHEMAS, ...SERVICES.flatMap(({ schemas }) => schemas)])];

/** From the flags and the environment. `warn` hears of those that have no effect. */
export function configOf(
  { dataDir, host = '127.0.0.1', port = DEFAULT_PORT }: { dataDir: string; host?: string; port?: number },
  warn: (text: string) => void = console.error,
): Config {
  for (const line of misspeltVariables(process.env)) warn(line);
  const config = readConfig({ host, port, dataDir }, process.env);
  if (config.databaseUrl && dataDir !== DEFAULT_DATA_DIR) warn('--data-dir has no effect while DATABASE_URL is set.');
  return config;
}

export function sizeText(bytes: number): string {
  const [unit, size] = bytes >= 1e9 ? ['GB', 1e9] : bytes >= 1e6 ? ['MB', 1e6] : ['kB', 1e3];
  return `${(bytes / size).toFixed(1)} ${unit}`;
}
