import { PortentError } from '@portent/errors';
import type { ModelFiles } from '@portent/project';
import pLimit from 'p-limit';
import { type Host, Hosts } from './hosts.ts';
import { Interrupted } from './model-process.ts';
import { PooledVersion } from './pooled-version.ts';
import { bytesOf } from './version-sessions.ts';

const MB = 2 ** 20;
/**
 * The estimated memory of a loaded version: its files, which are kept for reloading, and ONNX Runtime's copies of them.
 */
const [BYTES_PER_FILE_BYTE, BYTES_PER_VERSION] = [4, MB / 2];
const MAX_ATTEMPTS = 6;

interface Entry {
  name: string;
  version: number;
  files?: ModelFiles;
  /** The entry's share of the memory budget, once it has been given one. */
  bytes: number;
  loaded?: Promise<PooledVersion>;
  host?: Host;
  users: number;
  turn: number;
  onIdle?: () => void;
}

/** Loads versions on demand into a few shared processes, and unloads the least recently used to stay within a budget. */
export class ModelPool {
  readonly #entries = new Map<string, Entry>();
  readonly #draining = new Set<Promise<void>>();
  /** Versions that have crashed a process. Each now gets its own process, and no batching. */
  readonly #outcasts = new Set<string>();
  readonly #loads = pLimit(2);
  readonly #hosts: Hosts;
  #bytes = 0;
  #turns = 0;
  #isClosed = false;

  constructor(
    readonly fetch: (name: string, version: number) => Promise<ModelFiles>,
    readonly budgetBytes: number,
  ) {
    this.#hosts = new Hosts(budgetBytes / BYTES_PER_FILE_BYTE);
  }

  /** The version stays loaded until `work` ends. That is called again if the process ends meanwhile, and not over this work. */
  async use<Result>(name: string, version: number, work: (loaded: PooledVersion) => Promise<Result>): Promise<Result> {
    if (this.#isClosed) throw new PortentError('unavailable', 'Portent is stopping.');
    const key = `${name} ${version}`;
    const entry = this.#entries.get(key) ?? { name, version, bytes: 0, users: 0, turn: 0 };
    this.#entries.set(key, entry);
    entry.users++;
    entry.turn = ++this.#turns;
    try {
      for (let attempt = 1; ; attempt++) {
        if (entry.host?.process.isOpen === false) this.#vacate(entry);
        entry.loaded ??= this.#load(entry, key);
        try {
          const loaded = await entry.loaded;
          if (entry.host) entry.host.usedAtMs = Date.now();
          return await work(loaded);
        } catch (error) {
          const wasKilled = attempt === 1 && error instanceof PortentError && entry.host?.process.isOpen === false;
          if (!(error instanceof Interrupted || wasKilled) || attempt === MAX_ATTEMPTS) throw error;
        }
      }
    } finally {
      if (--entry.users === 0) entry.onIdle?.();
      if (entry.users === 0 && !entry.loaded && this.#entries.get(key) === entry) void this.#drop(entry);
    }
  }

  loadedVersions(name: string): number[] {
    return [...this.#entries.values()].filter((entry) => entry.name === name).map(({ version }) => version);
  }

  /** Waits for the version's current users to finish. */
  async unload(name: string, version: number): Promise<void> {
    const entry = this.#entries.get(`${name} ${version}`);
    if (entry) await this.#drop(entry);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...[...this.#entries.values()].map((entry) => this.#drop(entry)), ...this.#draining]);
  }

  async #load(entry: Entry, key: string): Promise<PooledVersion> {
    let host: Host | undefined;
    try {
      // A version that has its share must not queue behind loads that wait for it to drain.
      const files = entry.files ?? (await this.#loads(() => this.#admit(entry)));
      const isShared = !this.#outcasts.has(key);
      host = this.#hosts.join(isShared);
      entry.host = host;
      return await PooledVersion.load(files, host.process, {
        mayBatch: isShared,
        onFatal: () => this.#outcasts.add(key),
      });
    } catch (error) {
      if (entry.host === host) this.#vacate(entry);
      throw error;
    }
  }

  async #admit(entry: Entry): Promise<ModelFiles> {
    const files = await this.fetch(entry.name, entry.version);
    const bytes = BYTES_PER_VERSION + BYTES_PER_FILE_BYTE * bytesOf(files.files);
    if (bytes > this.budgetBytes) {
      throw new PortentError(
        'unavailable',
        `Version ${entry.version} of ${entry.name} needs ${Math.ceil(bytes / MB)} MB, and all models may have ${this.budgetBytes / MB}. Raise PORTENT_MODEL_MEMORY_MB.`,
      );
    }
    while (this.#bytes + bytes > this.budgetBytes) {
      const [oldest] = [...this.#entries.values()].filter((other) => other.bytes > 0).sort((a, b) => a.turn - b.turn);
      await (oldest ? this.#drop(oldest) : Promise.race(this.#draining));
    }
    this.#bytes += bytes;
    return Object.assign(entry, { bytes, files }).files;
  }

  /** Frees the place of an entry that holds nothing in its process, or whose process has ended. */
  #vacate(entry: Entry): void {
    if (entry.host) void this.#hosts.leave(entry.host);
    entry.host = undefined;
    entry.loaded = undefined;
  }

  #drop(entry: Entry): Promise<void> {
    this.#entries.delete(`${entry.name} ${entry.version}`);
    const drained = (async () => {
      if (entry.users > 0) await new Promise<void>((resolve) => Object.assign(entry, { onIdle: resolve }));
      // If this fails, the process has ended and the memory is free.
      await entry.loaded?.then(({ sessions }) => sessions.release()).catch(() => {});
      if (entry.host) await this.#hosts.leave(entry.host);
      this.#bytes -= entry.bytes;
    })().finally(() => this.#draining.delete(drained));
    this.#draining.add(drained);
    return drained;
  }
}
