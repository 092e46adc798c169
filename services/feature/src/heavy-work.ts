import { PortentError } from '@portent/errors';
import pLimit from 'p-limit';

const AT_ONCE = 2;
const MAX_WAITING = 16;

/** Returns a function that runs long requests a few at a time, which leaves connections and memory for live work. */
export function heavyWork(what: string): <Result>(work: () => Promise<Result>) => Promise<Result> {
  const limit = pLimit(AT_ONCE);
  return (work) => {
    if (limit.pendingCount < MAX_WAITING) return limit(work);
    throw new PortentError('overloaded', `${MAX_WAITING} ${what} are waiting already. Try again when they have ended.`);
  };
}
