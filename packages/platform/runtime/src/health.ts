import { messageOf } from '@portent/errors';
import { fullDiskIn } from './full-disk.ts';
import type { Log } from './log.ts';

/** Which of a service's recurring activities failed the last time that it ran. */
export class Health {
  readonly #failures = new Map<string, string>();

  constructor(readonly log: Log) {}

  get error(): string | null {
    const [first] = this.#failures;
    return first ? first.join(': ') : null;
  }

  /** Logs a failure once, however often it is retried. */
  failed(activity: string, error: unknown): void {
    const message = fullDiskIn(error) ?? messageOf(error);
    if (this.#failures.get(activity) !== message)
      this.log.error({ err: error }, `${activity} failed and will be retried`);
    this.#failures.set(activity, message);
  }

  /** The work of an earlier project will not run again. */
  forgetAllBut(activity: string): void {
    for (const other of this.#failures.keys()) if (other !== activity) this.#failures.delete(other);
  }

  succeeded(activity: string): void {
    if (this.#failures.delete(activity)) this.log.info(`${activity} works again`);
  }
}
