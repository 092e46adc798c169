// The programs that judge the files of deploy/. `.ci/tools` installs them.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'yaml';
import { ROOT } from '../support/portent.ts';
import { outputOf } from '../support/probe.ts';

export const CHART = 'deploy/helm/portent';
export const RULES = `${CHART}/files/alerts.yml`;

export const textOf = (path: string) => readFileSync(join(ROOT, path), 'utf8');

/** The tools see no other variables, since Compose would put them in its file. */
const toolEnvironment = () => ({ PATH: process.env.PATH, HOME: process.env.HOME });

/** The first of `commands` that prints `expected` when given `args`, if any does. */
function find(commands: string[][], args: string[], expected: RegExp, input?: string): string[] | undefined {
  const options = { cwd: ROOT, env: toolEnvironment(), input };
  return commands.find((command) => expected.test(outputOf([...command, ...args], options)));
}

export const findHelm = () => find([['helm']], ['lint', '--help'], /--kube-version/);
export const findPromtool = () => find([['promtool']], ['test', 'rules', '--help'], /<test-rule-file>/);
export const findCompose = () =>
  find(
    [['docker-compose'], ['docker', 'compose']],
    ['--env-file', 'deploy/no-settings.env', '--profile', 'extra', '--file', '-', 'config'],
    /image: probe/,
    'services: { one: { image: probe, profiles: [extra] } }',
  );

export const [HELM, PROMTOOL, COMPOSE] = [findHelm(), findPromtool(), findCompose()];

/** Gives standard output, and throws with all output if the program fails. */
export async function run([name, ...args]: string[], environment = {}): Promise<string> {
  const env = { ...toolEnvironment(), ...environment };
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
