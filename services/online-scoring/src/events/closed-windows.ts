import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, GroupCommit } from '@portent/database';
import { PortentError } from '@portent/errors';
import { partitionOf } from '@portent/hashing';
import type { View } from '@portent/project';
import { endBy } from '@portent/project';
import { type Counts, closedCount, readProgress, readStreams, type StreamProgress } from '@portent/runtime';
import { BEFORE_ALL_MS } from '@portent/time';

const POLL_MS = 20;
/** Then the batch fails and is tried again, which shows in the service's health and lets it stop. */
const PATIENCE_MS = 10_000;

/**
 * Events reach this service and the feature service side by side. Unless it waited for the feature service's windows, a
 * prediction would depend on which service is ahead, and would differ from what a training set shows for the same
 * event.
 */
export class ClosedWindows {
  #streams = new Map<string, StreamProgress>();
  /** The feature service's, by partition. */
  #counts = new Map<number, Counts>();
  readonly #reads = new GroupCommit<null>(() => this.#read());

  constructor(
    readonly database: Database,
    readonly partitions: number,
  ) {}

  /**
   * Waits for these entities' windows that were available at `timeMs`, as far as the view's watermark has come: at
   * least to `watermarkMs`.
   */
  async waitFor(view: View, entityIds: string[], timeMs: number, watermarkMs = BEFORE_ALL_MS): Promise<void> {
    const partitions = [...new Set(entityIds.map((entityId) => partitionOf(entityId, this.partitions)))];
    const isStored = (atMs: number) => {
      const endMs = endBy(view, atMs - view.stream.graceMs);
      return partitions.every(
        (partition) => (this.#counts.get(partition)?.[closedCount(view.name)] ?? BEFORE_ALL_MS) >= endMs,
      );
    };
    if (isStored(timeMs)) return;
    await this.#reads.add([null]);
    const reachedMs = Math.min(
      timeMs,
      Math.max(watermarkMs, this.#streams.get(view.stream.name)?.clock_ms ?? BEFORE_ALL_MS),
    );
    const deadlineMs = Date.now() + PATIENCE_MS;
    while (reachedMs > BEFORE_ALL_MS && !isStored(reachedMs)) {
      if (Date.now() > deadlineMs)
        throw new PortentError(
          'unavailable',
          `events wait for the feature service to store the windows of ${view.name}`,
        );
      // Waiters poll on the same beat, so that they share each query of the progress.
      await sleep(POLL_MS - (Date.now() % POLL_MS));
      await this.#reads.add([null]);
    }
  }

  async #read(): Promise<void> {
    const [streams, { partitions }] = await Promise.all([readStreams(this.database), readProgress(this.database)]);
    const ofFeature = partitions.filter(({ service }) => service === 'feature');
    this.#streams = streams;
    this.#counts = new Map(ofFeature.map(({ partition, counts }) => [partition, counts]));
  }
}
