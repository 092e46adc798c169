import { PortentError } from '@portent/errors';
import pLimit, { type LimitFunction } from 'p-limit';

/** Runs long work a few pieces at a time, which leaves connections and memory for live work. */
export class WorkQueue {
  /** Queues Portent's own work, which is never refused. */
  readonly take: LimitFunction;

  /** `what` names the work in the plural. */
  constructor(
    readonly what: string,
    readonly limits: { atOnce: number; maxWaiting: number } = { atOnce: 1, maxWaiting: 16 },
  ) {
    this.take = pLimit(limits.atOnce);
  }

  readonly takeOnRequest = <Result>(work: () => Promise<Result>): Promise<Result> => {
    const { maxWaiting } = this.limits;
    if (this.take.pendingCount < maxWaiting) return this.take(work);
    throw new PortentError(
      'overloaded',
      `${maxWaiting} ${this.what} are waiting already. Try again when they have ended.`,
    );
  };
}
