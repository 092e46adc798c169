import { isBuiltIn, type ModelSummary, type ModelVersion, ROUTES } from '@portent/contracts';
import { GroupCommit } from '@portent/database';
import { messageOf, PortentError, quote, suggest } from '@portent/errors';
import type { ModelPool } from '@portent/inference';
import type { Peers } from '@portent/runtime';

const ASK_TIMEOUT_MS = 3000;
const MAX_KNOWN_VERSIONS = 10_000;

/**
 * This replica's copy of the registry's models. Requests need nothing else, so they go on while the registry is down.
 */
export class Catalogue {
  #models: Map<string, ModelSummary> | undefined;
  readonly #versions = new Map<string, ModelVersion>();
  readonly #refreshes = new GroupCommit<null>(() => this.#load());
  /** Why a new release is not being served yet. */
  #failure: string | undefined;

  constructor(
    readonly peers: Peers,
    readonly pool: ModelPool,
  ) {}

  /** A new release of a model in use is loaded and warmed before it takes over, and the old version then drains. */
  refresh(): Promise<void> {
    return this.#refreshes.add([null]);
  }

  /** Picks up a change that was not announced. */
  async poll(): Promise<void> {
    // The registry's own health tells when it is down.
    if (this.#models) await this.refresh().catch(() => {});
    if (this.#failure) throw new Error(this.#failure);
  }

  /** Refreshes from the registry first, if it can be reached. */
  async all(): Promise<ModelSummary[]> {
    await this.refresh().catch((error) => (this.#models ? undefined : Promise.reject(error)));
    return [...(this.#models?.values() ?? [])].filter(({ type }) => type === 'onnx');
  }

  async model(name: string): Promise<ModelSummary> {
    if (!this.#models?.get(name)?.released_version) await this.all();
    const model = this.#models?.get(name);
    if (isBuiltIn(model))
      throw new PortentError(
        'invalid',
        `${name} is built in and has no file to run. Use POST /api/v1/models/${name}/runs.`,
      );
    if (model) return model;
    throw new PortentError(
      'not-found',
      `There is no model ${quote(name)}. ${suggest(name, this.#models?.keys() ?? [])}`,
    );
  }

  async released(name: string): Promise<number> {
    const { released_version, latest_version } = await this.model(name);
    if (released_version !== null) return released_version;
    const fix = latest_version
      ? `Name a version, or release one: portent models promote ${name} ${latest_version}`
      : `Publish one: portent models push ${name} FILE --stage release`;
    throw new PortentError('not-found', `The model ${name} has no released version. ${fix}`);
  }

  /** Its `stage` may be out of date. */
  async version(name: string, wanted: number | string): Promise<ModelVersion> {
    const key = `${name} ${wanted}`;
    const known = this.#versions.get(key);
    if (known) return known;
    const version = /^[1-9]\d{0,8}$/.test(String(wanted)) ? Number(wanted) : Number.NaN;
    if (!(version <= ((await this.model(name)).latest_version ?? 0))) await this.all();
    const latest = (await this.model(name)).latest_version ?? 0;
    if (!(version <= latest)) {
      const expected = latest > 1 ? `Expected 1 to ${latest}.` : latest === 1 ? 'Expected 1.' : 'It has none yet.';
      throw new PortentError('not-found', `The model ${name} has no version ${quote(wanted)}. ${expected}`);
    }
    return this.#fetch(name, version);
  }

  async #fetch(name: string, version: number): Promise<ModelVersion> {
    const stored = await inTime((signal) => this.peers.call(ROUTES.getVersion, { params: { name, version }, signal }));
    if (this.#versions.size >= MAX_KNOWN_VERSIONS) this.#versions.clear();
    this.#versions.set(`${name} ${version}`, stored);
    return stored;
  }

  async #load(): Promise<void> {
    const models = new Map<string, ModelSummary>();
    for (let cursor: string | null | undefined; cursor !== null; ) {
      const query = { limit: 1000, cursor };
      const page = await inTime((signal) => this.peers.call(ROUTES.listModels, { query, signal }));
      for (const model of page.items) models.set(model.model_id, model);
      cursor = page.next;
    }

    const replaced: [string, number][] = [];
    let failure: string | undefined;
    for (const [name, model] of models) {
      const [old, next] = [this.#models?.get(name)?.released_version, model.released_version];
      if (!old || old === next || !this.pool.loadedVersions(name).includes(old)) continue;
      try {
        if (next) await this.#fetch(name, next).then(() => this.pool.use(name, next, async () => {}));
        replaced.push([name, old]);
      } catch (error) {
        failure = `Version ${old} of ${name} is still served, because ${next} does not load: ${messageOf(error)}`;
        model.released_version = old;
      }
    }
    this.#models = models;
    this.#failure = failure;
    for (const [name, old] of replaced) void this.pool.unload(name, old);
  }
}

function inTime<Answer>(ask: (signal: AbortSignal) => Promise<Answer>): Promise<Answer> {
  const signal = AbortSignal.timeout(ASK_TIMEOUT_MS);
  return ask(signal).catch((error) => {
    throw signal.aborted ? new PortentError('unavailable', 'The model registry does not answer. Try again.') : error;
  });
}
