import { PLATFORM_SCHEMAS } from '@portent/runtime';
import { type Config, misspeltVariables, readConfig } from '@portent/runtime/config';
import { DEFAULT_DATA_DIR, DEFAULT_PORT } from './defaults.ts';
import { SERVICES } from './services.ts';

/** Every schema once, in the order in which `up` migrates them. */
export const SCHEMAS = [...new Set([...PLATFORM_SCHEMAS, ...SERVICES.flatMap(({ schemas }) => schemas)])];

/** Reads the configuration from the flags and the environment. `warn` is called for each setting that has no effect. */
export function configOf(
  { dataDir, host = '127.0.0.1', port = DEFAULT_PORT }: { dataDir: string; host?: string; port?: number },
  warn: (text: string) => void = console.error,
): Config {
  for (const line of misspeltVariables(process.env)) warn(line);
  const config = readConfig({ host, port, dataDir }, process.env);
  if (config.databaseUrl && dataDir !== DEFAULT_DATA_DIR) warn('--data-dir has no effect while DATABASE_URL is set.');
  return config;
}
