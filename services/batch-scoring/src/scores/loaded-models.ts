import { ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { LoadedVersion, ModelFailure } from '@portent/inference';
import { fetchVersion } from '@portent/prediction';
import type { Peers } from '@portent/runtime';
import pLimit from 'p-limit';

/** Fetches versions from the registry, and keeps one version of each model loaded. */
export class LoadedModels {
  readonly #loaded = new Map<string, { version: number; model: LoadedVersion }>();
  readonly #inTurn = pLimit(1);
  readonly #unreleased = new Set<string>();

  constructor(readonly peers: Peers) {}

  /**
   * Asks the registry before every run, so that a release or rollback applies to the next run. While the registry is
   * down, the loaded version stays.
   */
  async releasedVersion(name: string): Promise<number | null> {
    try {
      const { released_version } = await this.peers.call(ROUTES.getModel, { params: { name } });
      if (released_version === null) this.#unreleased.add(name);
      else this.#unreleased.delete(name);
      return released_version;
    } catch (error) {
      if (this.#unreleased.has(name)) return null;
      const loaded = this.#loaded.get(name);
      if (loaded) return loaded.version;
      throw error;
    }
  }

  /** The shards of a run may ask for their version at once. */
  keepLoaded(name: string, version: number): Promise<LoadedVersion> {
    return this.#inTurn(() => this.#keepLoaded(name, version));
  }

  async #keepLoaded(name: string, version: number): Promise<LoadedVersion> {
    const before = this.#loaded.get(name);
    if (before?.version === version && before.model.isOpen) return before.model;
    const model = await this.load(name, version);
    this.#loaded.set(name, { version, model });
    await before?.model.close();
    return model;
  }

  /** The caller closes it. */
  async load(name: string, version: number): Promise<LoadedVersion> {
    return LoadedVersion.load(await fetchVersion(this.peers, name, version)).catch((error) => {
      throw error instanceof PortentError && error.kind === 'invalid' ? new ModelFailure(error.message) : error;
    });
  }

  get names(): string[] {
    return [...this.#loaded.keys()];
  }

  async unload(name: string): Promise<void> {
    await this.#loaded.get(name)?.model.close();
    this.#loaded.delete(name);
  }

  async close(): Promise<void> {
    for (const { model } of this.#loaded.values()) await model.close();
  }
}
