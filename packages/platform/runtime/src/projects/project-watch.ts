import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, GroupCommit } from '@portent/database';
import { untilDueMs } from '../scheduling/beats.ts';
import type { Probes } from '../scheduling/probes.ts';
import { parseRevision, type Revision, storedRevisions } from './revisions.ts';

const POLL_MS = 500;

interface Follower {
  revision: number;
  /** Never fails: what goes wrong shows in the service's health, and it is asked again. */
  change(load: () => Promise<Revision>): Promise<void>;
}

/** Notices a new revision of the project, whichever process it was applied through. */
export class ProjectWatch {
  #newest: number;
  #loaded: Revision;
  readonly #asks = new GroupCommit<null>(async () => {
    const text = 'SELECT max(revision) AS revision FROM runtime.projects';
    this.#newest = (await this.database.prepared<{ revision: number }>('newest revision', text, []))[0].revision;
  });

  constructor(
    readonly database: Database,
    start: Revision,
  ) {
    this.#newest = start.revision;
    this.#loaded = start;
  }

  /** Takes account of every revision that was applied before the call. */
  async hasNewerThan(revision: number): Promise<boolean> {
    if (this.#newest <= revision) await this.#asks.add([null]);
    return this.#newest > revision;
  }

  /** Returns a function that stops it. */
  follow(followers: Follower[], probes: Probes): () => Promise<void> {
    const stopping = new AbortController();
    const loop = (async () => {
      while (await sleep(untilDueMs(POLL_MS), true, { signal: stopping.signal }).catch(() => false)) {
        // An outage of the database is reported by all the other work that needs it.
        if (await probes.finds(['SELECT FROM runtime.projects WHERE revision > $1', this.#newest]))
          await this.#asks.add([null]).catch(() => {});
        const behind = followers.filter(({ revision }) => revision < this.#newest);
        await Promise.all(behind.map((follower) => follower.change(() => this.#load())));
      }
    })();
    return () => {
      stopping.abort();
      return loop;
    };
  }

  async #load(): Promise<Revision> {
    if (this.#loaded.revision < this.#newest)
      this.#loaded = parseRevision((await storedRevisions(this.database).rows(1))[0]);
    return this.#loaded;
  }
}
