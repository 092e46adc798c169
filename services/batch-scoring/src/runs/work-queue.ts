import { PortentError } from '@portent/errors';
import pLimit from 'p-limit';

const MAX_WAITING_REQUESTS = 16;

/** Runs one piece of work at a time. */
export class WorkQueue {
  readonly take = pLimit(1);

  takeOnRequest<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.take.pendingCount < MAX_WAITING_REQUESTS) return this.take(work);
    throw new PortentError(
      'overloaded',
      `${MAX_WAITING_REQUESTS} runs are waiting already. Try again when they have ended.`,
    );
  }
}
