import { SERVICE_NAMES } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import { objections } from '@portent/model-registry';
import { loadProject } from '@portent/project-files';
import { type Platform, startPlatform } from '@portent/runtime';
import type { Config } from '@portent/runtime/config';
import { SERVICES } from './services.ts';
import { configOf } from './settings.ts';

export interface UpFlags {
  project: string;
  host: string;
  port: number;
  dataDir: string;
  only?: string;
}

/** Checks the flags and the environment. `start` then starts every service, or the one that `only` names. */
export function prepareServer(flags: UpFlags): { config: Config; start(): Promise<Platform> } {
  const project = loadProject(flags.project);
  const config = configOf(flags);
  const services = SERVICES.filter(({ name }) => flags.only === undefined || name === flags.only);
  if (services.length === 0) {
    throw new PortentError(
      'invalid',
      `There is no service ${quote(flags.only)}. ${suggest(String(flags.only), SERVICE_NAMES)}`,
    );
  }
  if (flags.only && !(config.kafkaBrokers && config.databaseUrl)) {
    throw new PortentError(
      'invalid',
      'With --only, services meet on Kafka and in your Postgres. Set KAFKA_BROKERS and DATABASE_URL.',
    );
  }

  return { config, start: () => startPlatform(config, project, services, objections) };
}
