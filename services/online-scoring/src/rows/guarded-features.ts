import { messageOf } from '@portent/errors';
import type { FeatureFinder } from '@portent/prediction';
import type { Log } from '@portent/runtime';
import { ConsecutiveBreaker, circuitBreaker, handleAll } from 'cockatiel';

const FAILURES_TO_OPEN = 3;
const RETRY_AFTER_MS = 2000;
/** A large request is given longer, so that its size is not taken for an outage. */
const EXTRA_MS_FOR_A_ROW = 1;

/** Times out on a slow database. After a few failures in a row it stops asking, except for an occasional trial. */
export function guarded(finder: FeatureFinder, timeoutMs: number, log: Log): FeatureFinder {
  const breaker = circuitBreaker(handleAll, {
    halfOpenAfter: RETRY_AFTER_MS,
    breaker: new ConsecutiveBreaker(FAILURES_TO_OPEN),
  });
  let isOut = false;
  let isTrying = false;
  breaker.onBreak((reason) => {
    if (!isOut)
      log.warn(`invocations are degraded, because look-ups fail: ${messageOf('error' in reason && reason.error)}`);
    isOut = true;
  });
  breaker.onReset(() => {
    isOut = false;
    log.info('look-ups work again');
  });

  async function attempt<Answer>(rows: number, ask: () => Promise<Answer>): Promise<Answer | undefined> {
    // The breaker would have the others wait for its trial.
    if (isOut && isTrying) return undefined;
    const isTrial = isOut;
    isTrying ||= isTrial;
    let timer: NodeJS.Timeout | undefined;
    const tooSlow = () =>
      new Promise<never>((_, reject) => {
        // After a busy spell of this process, timers run before an answer that has long arrived is read.
        const giveUp = () => setImmediate(() => reject(new Error('the database is too slow')));
        timer = setTimeout(giveUp, timeoutMs + rows * EXTRA_MS_FOR_A_ROW);
      });
    try {
      return await breaker.execute(() => Promise.race([ask(), tooSlow()]));
    } catch {
      return undefined;
    } finally {
      clearTimeout(timer);
      if (isTrial) isTrying = false;
    }
  }

  return {
    find: (question) => attempt(question.entityIds.length, () => finder.find(question)),
    means: (question) => attempt(question.entityIds.length, () => finder.means(question)),
    attributes: (kind) => attempt(0, () => finder.attributes(kind)),
  };
}
