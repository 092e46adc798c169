// Runs the built command as a user would.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { type Call, Client } from '@portent/client';
import { ROUTES, type Route } from '@portent/contracts';
import { copyPostgres } from './data-folder.ts';

export { scratchFolder } from './data-folder.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const COLD_CHAIN = join(ROOT, 'examples/cold-chain/portent.yaml');

/** Extra certificates are none of a test's business, and a large bundle of them slows each start. */
const SETTINGS = /^(NODE_EXTRA_CA_CERTS$|PORTENT_|DATABASE_URL$|KAFKA_|MQTT_|npm_|CI$)/;
const WAIT_TIMEOUT_MS = 90_000;

type Environment = Record<string, string | undefined>;

/**
 * A process of the command, with none of the caller's own Portent settings. `TEST_NODE` names another Node to run it,
 * and `TEST_CHECKOUT` another built checkout to take it from.
 */
export class Process {
  stdout = '';
  stderr = '';
  readonly child: ChildProcess;
  readonly exited: Promise<number | null>;

  constructor(args: string[], environment: Environment = {}, cwd?: string) {
    const inherited = Object.entries(process.env).filter(([name]) => !SETTINGS.test(name));
    const env = { ...Object.fromEntries(inherited), ...environment };
    const command = join(environment.TEST_CHECKOUT ?? ROOT, 'bin/portent.js');
    this.child = spawn(environment.TEST_NODE ?? process.execPath, [command, ...args], {
      cwd,
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    for (const output of ['stdout', 'stderr'] as const) {
      this.child[output]?.setEncoding('utf8').on('data', (text) => {
        this[output] += text;
      });
    }
    this.exited = once(this.child, 'close').then(([status]) => status);
  }

  /** Waits for standard output to match. */
  printed(pattern: RegExp): Promise<RegExpExecArray> {
    return eventually(`output that matches ${pattern}`, () => {
      const match = pattern.exec(this.stdout);
      if (!match && this.child.exitCode !== null) throw new Error(`It exited:\n${this.stdout}${this.stderr}`);
      return match;
    });
  }

  stop(signal: NodeJS.Signals = 'SIGINT'): Promise<number | null> {
    this.child.kill(signal);
    return this.exited;
  }
}

export async function portent(args: string[], environment?: Environment, cwd?: string) {
  const run = new Process(args, environment, cwd);
  return { status: await run.exited, stdout: run.stdout, stderr: run.stderr };
}

export class Server {
  readonly client: Client;
  readonly #checkout: string | undefined;

  private constructor(
    readonly process: Process,
    readonly url: string,
    environment: Environment,
  ) {
    this.client = new Client(url, environment.PORTENT_API_KEY);
    this.#checkout = environment.TEST_CHECKOUT;
  }

  /** `portent up` on a free port. */
  static async up(args: string[], environment: Environment = {}): Promise<Server> {
    if (args.includes('--data-dir') && !environment.DATABASE_URL)
      copyPostgres(args[args.indexOf('--data-dir') + 1], 'migrated');
    const process = new Process(['up', '--port', '0', ...args], environment);
    const [url] = await process.printed(/http:\S+(?=\n)/);
    return new Server(process, url, environment);
  }

  command(...args: string[]) {
    return portent([...args, '--url', this.url], { TEST_CHECKOUT: this.#checkout });
  }

  async all<R extends Route>(route: R, call?: Call<R>) {
    const items = [];
    for await (const item of this.client.list(route, call)) items.push(item);
    return items;
  }

  drained(timeoutMs?: number) {
    return eventually(
      'all input to drain',
      async () => {
        const status = await this.client.call(ROUTES.status);
        return status.drained && status;
      },
      timeoutMs,
    ).catch((error) => {
      throw new Error(`${error.message}\n${this.process.stderr}`);
    });
  }
}

/** The first answer that is truthy. */
export async function eventually<Result>(
  what: string,
  ask: () => Result | Promise<Result>,
  timeoutMs = WAIT_TIMEOUT_MS,
) {
  const startMs = Date.now();
  // A long wait asks less often, since each question costs the server more than the test.
  const pauseMs = () => Math.min(Math.max(50, (Date.now() - startMs) / 10), 250);
  for (; Date.now() < startMs + timeoutMs; await sleep(pauseMs())) {
    const answer = await ask();
    if (answer) return answer as Exclude<NonNullable<Result>, false>;
  }
  throw new Error(`Gave up waiting for ${what}`);
}
