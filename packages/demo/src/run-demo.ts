import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from '@portent/client';
import { PortentError } from '@portent/errors';
import type { Project } from '@portent/project';
import { loadProject } from '@portent/project-files';
import { type Platform, startPlatform } from '@portent/runtime';
import { readConfig } from '@portent/runtime/config';
import { SERVICES } from '@portent/server';
import { DEFAULT_PORT } from '@portent/server/defaults';
import { stopSignal } from '@portent/terminal';
import { demoCampus } from './campus/demo.ts';
import { demoColdChain } from './cold-chain/demo.ts';
import { exampleFile } from './context.ts';
import { demoExtrusion } from './extrusion/demo.ts';
import { demoTaxi } from './taxi/demo.ts';

const DEMOS = { 'cold-chain': demoColdChain, taxi: demoTaxi, extrusion: demoExtrusion, campus: demoCampus };

/**
 * Runs an example in a temporary folder. It never uses a database or a broker that the environment names.
 * `runCommand` runs a command of `portent` in this process.
 */
export async function runDemo(
  example: keyof typeof DEMOS,
  { once = false, port }: { once?: boolean; port?: number },
  runCommand: (args: string[]) => Promise<unknown>,
): Promise<void> {
  const project = loadProject(exampleFile(`${example}/portent.yaml`));
  const signal = stopSignal();
  const [home, folder] = [process.cwd(), mkdtempSync(join(tmpdir(), 'portent-demo-'))];
  try {
    console.error('Starting Portent and its database…');
    const { url, stop } = await start(project, folder, port);
    process.chdir(folder);
    async function portent(command: string, introduction?: string): Promise<void> {
      console.log(`\n${introduction ? `${introduction}\n` : ''}$ portent ${command}`);
      await runCommand([...command.split(' '), '--url', url]);
    }
    await DEMOS[example]({ client: new Client(url), once, signal, portent }).finally(stop);
  } finally {
    process.chdir(home);
    rmSync(folder, { recursive: true, force: true });
  }
}

async function start(project: Project, dataDir: string, port: number | undefined): Promise<Platform> {
  const on = (port: number) =>
    startPlatform(readConfig({ host: '127.0.0.1', port, dataDir }, { PORTENT_LOG_LEVEL: 'warn' }), project, SERVICES);
  return on(port ?? DEFAULT_PORT).catch((error) => {
    if (port === undefined && error instanceof PortentError && error.kind === 'conflict') return on(0);
    throw error;
  });
}
