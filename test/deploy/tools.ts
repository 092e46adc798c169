// The programs that judge the files of deploy/. `.ci/tools` installs them.
import { execFile, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'yaml';
import { ROOT } from '../support/portent.ts';

export const CHART = 'deploy/helm/portent';
export const RULES = `${CHART}/files/alerts.yml`;

export const textOf = (path: string) => readFileSync(join(ROOT, path), 'utf8');

/** Undefined for a program that is absent. */
function find(...commands: string[][]): string[] | undefined {
  const found = commands.find(([name, ...args]) => spawnSync(name, [...args, '--help']).status === 0);
  if (!found && process.env.PORTENT_TEST_ALL)
    throw new Error(`PORTENT_TEST_ALL is set, but there is no ${commands[0][0]}. Run PATH="$(.ci/tools):$PATH".`);
  return found;
}

export const HELM = find(['helm']);
export const PROMTOOL = find(['promtool']);
export const COMPOSE = find(['docker-compose'], ['docker', 'compose', 'version'])?.slice(0, 2);

/** Gives standard output, and throws with all output if the program fails. */
export async function run([name, ...args]: string[], environment = {}): Promise<string> {
  const env = { PATH: process.env.PATH, HOME: process.env.HOME, ...environment };
  const { stdout } = await promisify(execFile)(name, args, { cwd: ROOT, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** The services as Compose itself understands them, whatever the checkout's own .env says. */
export async function composeServices(variables: object, profiles = ['simulator', 'monitoring']) {
  const flags = ['--env-file', 'deploy/no-settings.env', ...profiles.flatMap((name) => ['--profile', name])];
  const { services } = parse(await run([...COMPOSE, ...flags, 'config'], variables));
  // Compose 1 leaves the short forms as they are.
  for (const service of Object.values(services)) {
    if (typeof service.command === 'string') service.command = service.command.split(' ');
    service.volumes = (service.volumes ?? []).map((volume) =>
      typeof volume === 'string' ? { source: volume.split(':')[0], target: volume.split(':')[1] } : volume,
    );
  }
  return services;
}
