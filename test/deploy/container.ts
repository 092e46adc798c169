// What can be had of a container without an engine: the image's files, its entry point, and no other environment.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { eventually, scratchFolder } from '../support/portent.ts';
import { run, textOf } from './tools.ts';

export async function stageImage(): Promise<string> {
  const folder = join(scratchFolder(), 'portent');
  await run([process.execPath, '--import', 'tsx', 'scripts/stage-image.ts', folder]);
  return folder;
}

export function dockerfileCommand(instruction: 'CMD' | 'HEALTHCHECK'): string[] {
  return JSON.parse(new RegExp(`^${instruction} [^[]*(\\[.*\\])$`, 'm').exec(textOf('deploy/Dockerfile'))[1]);
}

export class Container {
  output = '';
  readonly url: string;
  readonly #child;
  readonly #exited;

  /** Its addresses become `port` on loopback. */
  constructor(
    image: string,
    readonly port: number,
    readonly spec: { command: string[]; healthCheck?: string[]; environment: object; folder: string },
  ) {
    this.url = `http://127.0.0.1:${port}`;
    this.#child = spawn(join(image, 'bin/portent.js'), this.#here(spec.command), {
      cwd: spec.folder,
      env: { PATH: process.env.PATH, TMPDIR: process.env.TMPDIR, ...spec.environment },
    });
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream.on('data', (text) => {
        this.output += text;
      });
    }
    this.#exited = once(this.#child, 'close').then(([status]) => status);
  }

  /** Throws if it fails. */
  checkHealth(): Promise<string> {
    return run(this.#here(this.spec.healthCheck));
  }

  until<Result>(what: string, ask: () => Result | Promise<Result>) {
    return eventually(what, () => {
      if (this.#child.exitCode !== null) throw new Error(`It exited:\n${this.output}`);
      return ask();
    });
  }

  ready() {
    return this.until('the start', () => this.output.includes(` at ${this.url}\n`));
  }

  async scrape(): Promise<string> {
    const response = await fetch(`${this.url}/metrics`, { signal: AbortSignal.timeout(10_000) });
    if (!response.ok) throw new Error(`A scrape got ${response.status}`);
    return response.text();
  }

  stop(): Promise<number | null> {
    this.#child.kill('SIGTERM');
    return this.#exited;
  }

  #here(words: string[]): string[] {
    return words.map((word) => word.replace('0.0.0.0', '127.0.0.1').replace(/\b7400\b/, String(this.port)));
  }
}
