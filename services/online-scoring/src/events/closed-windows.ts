import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, GroupCommit } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { View } from '@portent/project';
import { closedCount, readProgress, readStreams } from '@portent/runtime';
import { BEFORE_ALL_MS, floorTo } from '@portent/time';

const POLL_MS = 20;
/** Then the batch fails and is tried again, which shows in the service's health and lets it stop. */
const PATIENCE_MS = 10_000;

/**
 * Events reach this service and the feature service side by side. Without waiting for that one's windows, a prediction
 * would depend on which of them is ahead, and would differ from what a training set shows for the same event.
 */
export class ClosedWindows {
  #closedMs: (view: View) => number = () => BEFORE_ALL_MS;
  #clockMs: (view: View) => number = () => BEFORE_ALL_MS;
  readonly #reads = new GroupCommit<null>(() => this.#read());

  constructor(readonly database: Database) {}

  /** Waits for every window that was available at `timeMs`, as far as the view's clock has come. That is at least `clockMs`. */
  async waitFor(view: View, timeMs: number, clockMs = BEFORE_ALL_MS): Promise<void> {
    const endBy = (atMs: number) => floorTo(atMs - view.stream.graceMs, view.stepMs);
    if (this.#closedMs(view) >= endBy(timeMs)) return;
    await this.#reads.add([null]);
    const reachedMs = Math.min(timeMs, Math.max(clockMs, this.#clockMs(view)));
    if (reachedMs === BEFORE_ALL_MS) return;
    for (
      const deadlineMs = Date.now() + PATIENCE_MS;
      this.#closedMs(view) < endBy(reachedMs);
      await this.#reads.add([null])
    ) {
      if (Date.now() > deadlineMs)
        throw new PortentError(
          'unavailable',
          `events wait for the feature service to store the windows of ${view.name}`,
        );
      await sleep(POLL_MS);
    }
  }

  async #read(): Promise<void> {
    const [streams, { partitions }] = await Promise.all([readStreams(this.database), readProgress(this.database)]);
    const ofFeature = partitions.filter(({ service }) => service === 'feature');
    this.#clockMs = ({ stream }) => streams.get(stream.name)?.clock_ms ?? BEFORE_ALL_MS;
    this.#closedMs = ({ name }) =>
      Math.min(...ofFeature.map(({ counts }) => counts[closedCount(name)] ?? BEFORE_ALL_MS));
  }
}
