// Installs a peer from its pinned requirements on first use, and runs its programs.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { until } from './portent.ts';

export const PEERS = fileURLToPath(new URL('../peers', import.meta.url));

const QUIET = { ORT_DISABLE_TELEMETRY: '1', FEAST_USAGE: 'False', DO_NOT_TRACK: '1', OTEL_SDK_DISABLED: 'true' };
const START_TIMEOUT_MS = 120_000;

export class Peer {
  readonly #folder: string;
  readonly #pins: string;

  constructor(name: 'quix' | 'mlserver' | 'feast' | 'forest') {
    const requirements = join(PEERS, `${name}.txt`);
    this.#folder = join(homedir(), '.cache/portent', `peer-${name}`);
    this.#pins = readFileSync(requirements, 'utf8');
    const installed = join(this.#folder, 'installed.txt');
    if (existsSync(installed) && readFileSync(installed, 'utf8') === this.#pins) return;
    console.error(`  Installing ${name} in ${this.#folder}…`);
    try {
      execFileSync('python3', ['-m', 'venv', '--clear', this.#folder]);
      execFileSync(join(this.#folder, 'bin/pip'), ['install', '--quiet', '--requirement', requirements]);
    } catch (cause) {
      throw new Error(`Cannot install ${name}. Its pins are for Python 3.11 with venv, as python3.`, { cause });
    }
    writeFileSync(installed, this.#pins);
  }

  version(dependency: string): string {
    return String(new RegExp(`^${dependency}==(\\S+)`, 'm').exec(this.#pins)?.[1]);
  }

  start(program: string, args: string[], cwd: string) {
    const bin = join(this.#folder, 'bin');
    const env = { ...process.env, ...QUIET, PYTHONPATH: PEERS, PATH: `${bin}:${process.env.PATH}` };
    // In a group of its own, so that its workers end with it.
    const child = spawn(join(bin, program), args, { cwd, env, detached: true });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const)
      child[name].on('data', (text) => {
        output[name] = (output[name] + text).slice(-4000);
      });
    const exited = once(child, 'close');
    const kill = () => {
      try {
        process.kill(-Number(child.pid), 'SIGKILL');
      } catch {
        // It has ended already.
      }
    };
    const interrupt = () => process.exit(130);
    process.once('exit', kill).once('SIGINT', interrupt).once('SIGTERM', interrupt);
    void exited.then(() => process.off('exit', kill).off('SIGINT', interrupt).off('SIGTERM', interrupt));
    const failure = () => new Error(`${program} ${args[0]} ended:\n${output.stdout}${output.stderr}`);
    return {
      stdin: child.stdin,
      output,
      exited,
      failure,
      assertRunning() {
        if (child.exitCode !== null || child.signalCode) throw failure();
      },
      async stop() {
        kill();
        await exited;
      },
    };
  }

  /** Runs a script of `peers/`, and gives the JSON of its last line. */
  async run(script: string, args: string[], cwd: string) {
    const { exited, output, failure } = this.start('python', [join(PEERS, script), ...args], cwd);
    if ((await exited)[0] !== 0) throw failure();
    return JSON.parse(output.stdout.trim().split('\n').at(-1) || 'null');
  }

  async serve(program: string, args: string[], cwd: string, readyUrl: string, work: () => Promise<void>) {
    const server = this.start(program, args, cwd);
    const isReady = async () => {
      server.assertRunning();
      return (await fetch(readyUrl).catch(() => undefined))?.ok;
    };
    try {
      await until(`${program} to be ready`, isReady, START_TIMEOUT_MS).catch((error) => {
        throw new Error(`${error.message}\n${server.output.stderr}`);
      });
      await work();
    } finally {
      await server.stop();
    }
  }
}
