import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { messageOf, PortentError } from '@portent/errors';
import { postgresFolder } from './binaries.ts';

/** Postgres refuses to run as root, so root runs it as `nobody`. */
const NOBODY = 65534;
const SETTINGS = {
  listen_addresses: '127.0.0.1',
  unix_socket_directories: '',
  shared_buffers: '256MB',
  max_wal_size: '4GB',
  wal_buffers: '16MB',
  wal_level: 'minimal',
  max_wal_senders: 0,
  jit: 'off',
  log_checkpoints: 'off',
};

/** The files of an embedded Postgres, and the programs that work on them. */
export class Cluster {
  readonly logFile: string;
  readonly password: string;
  readonly #isRoot = process.getuid?.() === 0;

  constructor(readonly folder: string) {
    this.logFile = join(folder, 'postgres.log');
    const passwordFile = join(folder, 'password');
    try {
      fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
      if (!fs.existsSync(passwordFile))
        fs.writeFileSync(passwordFile, randomBytes(24).toString('hex'), { mode: 0o600 });
      if (this.#isRoot) for (const path of [folder, passwordFile]) fs.chownSync(path, NOBODY, NOBODY);
      this.password = fs.readFileSync(passwordFile, 'utf8');
    } catch (error) {
      throw new PortentError(
        'invalid',
        `Cannot keep data in ${folder}: ${messageOf(error)}. Choose another --data-dir.`,
      );
    }
  }

  /** What the lock file says of a server that runs, or that died without removing it. */
  lastServer(): { pid: number; port: number } | undefined {
    try {
      const [pid, , , port] = fs.readFileSync(join(this.folder, 'data/postmaster.pid'), 'utf8').split('\n');
      return { pid: Number(pid), port: Number(port) };
    } catch {
      return undefined;
    }
  }

  async start(port: number): Promise<ChildProcess> {
    if (!fs.existsSync(join(this.folder, 'data'))) await this.#create();
    const settings = Object.entries({ ...SETTINGS, port }).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    return this.#spawn('postgres', (folder) => ['-D', `${folder}/data`, ...settings]);
  }

  failure(what: string): PortentError {
    const log = fs.readFileSync(this.logFile, 'utf8').trim().split('\n').slice(-6).join('\n');
    return new PortentError('unavailable', `The embedded Postgres ${what}. The end of ${this.logFile}:\n${log}`);
  }

  /** Under another name first, so that an interrupted creation is never taken for a database. */
  async #create(): Promise<void> {
    const draft = `new-${process.pid}`;
    const options = [
      '--username=portent',
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C',
      '--no-instructions',
    ];
    const initdb = await this.#spawn('initdb', (folder) => [
      '-D',
      `${folder}/${draft}`,
      `--pwfile=${folder}/password`,
      ...options,
    ]);
    const [status] = await once(initdb, 'exit');
    if (status !== 0) throw this.failure('could not create its database');
    fs.renameSync(join(this.folder, draft), join(this.folder, 'data'));
  }

  async #spawn(program: string, argumentsFor: (folder: string) => string[]): Promise<ChildProcess> {
    if (this.#isRoot && process.platform !== 'linux') {
      throw new PortentError('invalid', 'Postgres cannot run as root here. Start Portent as another user.');
    }
    const binaries = await postgresFolder(this.#isRoot);
    const log = fs.openSync(this.logFile, 'a');
    // `nobody` may be unable to enter the folders above this one, but can reach it through an open descriptor.
    const descriptors = this.#isRoot ? [fs.openSync(this.folder, 'r')] : [];
    const child = spawn(join(binaries, 'bin', program), argumentsFor(this.#isRoot ? '/proc/self/fd/3' : this.folder), {
      ...(this.#isRoot && { uid: NOBODY, gid: NOBODY, cwd: '/' }),
      stdio: ['ignore', log, log, ...descriptors],
      env: { PATH: process.env.PATH, SystemRoot: process.env.SystemRoot, LC_ALL: 'C', TZ: 'UTC' },
      // Its own process group: Ctrl-C must reach Portent alone, which needs the database to stop in order.
      detached: true,
      windowsHide: true,
    });
    for (const descriptor of [log, ...descriptors]) fs.closeSync(descriptor);
    await once(child, 'spawn');
    return child;
  }
}
