// A table is its highest metadata/vN.metadata.json, and a commit is the exclusive creation of the next one.
//
// Old versions are removed, so a writer that stalled can create a number a second time. Such a stray is never the
// highest, and nobody builds on it. Removal goes strictly from the oldest up, which gives the rule used here: while
// the very file that was read as version N is still there, no version after N has been removed.

import { PortentError } from '@portent/errors';
import { retry } from '@portent/errors/retry';
import type { Store } from '../storage/store.ts';
import { stringifyExact } from './exact-json.ts';
import { parseMetadata, type TableMetadata } from './table-metadata.ts';

export const KEPT_OLD_VERSIONS = 20;
const HINT_KEY = 'metadata/version-hint.text';
const MAX_CREATE_ATTEMPTS = 3;
const MAX_READ_ATTEMPTS = 10;

export interface Version {
  number: number;
  fingerprint: string;
  metadata: TableMetadata;
}

export const versionKey = (number: number) => `metadata/v${number}.metadata.json`;

export function versionNumberOf(key: string): number | undefined {
  const digits = /^metadata\/v(\d+)\.metadata\.json$/.exec(key)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export class Versions {
  #known: Version | undefined;

  constructor(readonly store: Store) {}

  /** Costs two look-ups when nothing has changed. */
  async current(): Promise<Version> {
    const known = this.#known;
    if (known && !(await this.store.fingerprint(versionKey(known.number + 1))) && (await this.#isIntact(known))) {
      return known;
    }
    for (let attempt = 0; attempt < MAX_READ_ATTEMPTS; attempt++) {
      const number = (await this.#numbers()).at(-1);
      if (number === undefined) {
        throw new PortentError('not-found', `The table at ${this.store.url} is gone. Restart to create it again.`);
      }
      const key = versionKey(number);
      const fingerprint = await this.store.fingerprint(key);
      const bytes = await this.store.read(key);
      // After a stall since the listing, the number may have been removed or may be a stray's.
      if (!fingerprint || !bytes || ((await this.#numbers()).at(-1) ?? 0) > number + KEPT_OLD_VERSIONS) continue;
      this.#known = { number, fingerprint, metadata: parseMetadata(bytes, this.store.url, key) };
      return this.#known;
    }
    throw new PortentError('unavailable', `The table at ${this.store.url} changes too fast to be read. Try again.`);
  }

  async createIfAbsent(metadata: TableMetadata): Promise<void> {
    if ((await this.#numbers()).length > 0) return;
    const other = await this.#anyFile();
    if (other === undefined) await this.#create(versionKey(1), Buffer.from(stringifyExact(metadata)));
    else if ((await this.#numbers()).length === 0) {
      // A new table would remove these files as orphans.
      const problem = `${this.store.url} holds ${other}, but no metadata/vN.metadata.json`;
      throw new PortentError('conflict', `${problem}. Move its files away, or choose another location.`);
    }
  }

  /** "outrun" means that the base is gone, so only the table's history can tell whether this version counted. */
  async follow(base: Version, metadata: TableMetadata): Promise<'won' | 'lost' | 'outrun'> {
    const number = base.number + 1;
    const isOurs = await this.#create(versionKey(number), Buffer.from(stringifyExact(metadata)));
    const fingerprint = await this.store.fingerprint(versionKey(number));
    if (!fingerprint || !(await this.#isIntact(base))) return 'outrun';
    if (isOurs) this.#known = { number, fingerprint, metadata };
    return isOurs ? 'won' : 'lost';
  }

  /** Readers such as PyIceberg trust the hint. Two writers can set it out of order, so each looks again afterwards. */
  async repairHint(seen?: number): Promise<void> {
    let number = seen ?? (await this.current()).number;
    for (let attempt = 0; attempt < MAX_READ_ATTEMPTS; attempt++) {
      if ((await this.store.read(HINT_KEY))?.toString() === String(number)) return;
      number = (await this.current()).number;
      await this.store.write(HINT_KEY, Buffer.from(String(number)));
      const written = number;
      number = (await this.current()).number;
      if (number === written) return;
    }
  }

  /** Call it after repairing the hint, which must not name a version that is gone. */
  async removeOld(): Promise<void> {
    const numbers = await this.#numbers();
    const firstKept = (numbers.at(-1) ?? 0) - KEPT_OLD_VERSIONS;
    for (const number of numbers) if (number < firstKept) await this.store.remove(versionKey(number));
  }

  /** An answer can be lost, and a repeated request then meets its own file. The bytes tell whose it is. */
  async #create(key: string, bytes: Buffer): Promise<boolean> {
    const isOurs = async () => (await this.store.read(key))?.equals(bytes) ?? false;
    return retry({ maxTries: MAX_CREATE_ATTEMPTS }, async () => (await this.store.create(key, bytes)) || isOurs());
  }

  async #isIntact({ number, fingerprint }: Version): Promise<boolean> {
    return (await this.store.fingerprint(versionKey(number))) === fingerprint;
  }

  async #numbers(): Promise<number[]> {
    const numbers = [];
    for await (const { key } of this.store.list('metadata/v')) numbers.push(versionNumberOf(key));
    return numbers.filter((number) => number !== undefined).sort((a, b) => a - b);
  }

  async #anyFile(): Promise<string | undefined> {
    for (const folder of ['metadata/', 'data/']) {
      for await (const { key } of this.store.list(folder)) if (!/(\.tmp|\/)$/.test(key)) return key;
    }
    return undefined;
  }
}
