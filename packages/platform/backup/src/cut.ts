// Kafka is not in the database's snapshot. If its ends were simply read afterwards, the backup could hold a message that
// tells of rows which it lacks: that windows are stored, say, which scoring would then look for. So the commits that
// such messages follow are held up from before the snapshot until the ends are read. What the backup holds is then what
// a crash could have left, and every service recovers from that.
import { setTimeout as sleep } from 'node:timers/promises';
import { Session } from '@portent/database';
import { codeOf, PortentError } from '@portent/errors';

const TABLES = ['runtime.projects', 'runtime.pauses', 'runtime.streams', 'runtime.checkpoints'];
/** Batch scoring publishes under this lock. Its table of runs would take far longer to get. */
const PUBLISHING_SCORES = 'portent publishing scores';
/** Below the second after which Postgres ends a deadlock, perhaps by failing live work. */
const LOCK_TIMEOUT_MS = 500;
/** If the backup stalls, Postgres lets the services go on after this long. */
const LONGEST_HOLD_MS = 5000;
const MAX_TRIES = 60;
const LOCK_NOT_AVAILABLE = '55P03';

export async function whileCommitsWait<Result>(
  url: string,
  signal: AbortSignal,
  work: () => Promise<Result>,
): Promise<Result> {
  const session = await Session.open(url, 'portent backup');
  try {
    for (let tries = 1; !(await tryToHold(session)); tries++) {
      if (tries === MAX_TRIES)
        throw new PortentError('overloaded', 'The services left no pause in which to start the backup. Try again.');
      await sleep(LOCK_TIMEOUT_MS, undefined, { signal });
    }
    const result = await work();
    await session.query('COMMIT').catch(() => {
      throw new PortentError(
        'unavailable',
        `Kafka took over ${LONGEST_HOLD_MS / 1000} seconds to say where its topics end, and the services could not be kept waiting. Try again.`,
      );
    });
    return result;
  } finally {
    await session.close();
  }
}

async function tryToHold(session: Session): Promise<boolean> {
  try {
    await session.query(`BEGIN; SET LOCAL idle_in_transaction_session_timeout = ${LONGEST_HOLD_MS};
      SET LOCAL lock_timeout = ${LONGEST_HOLD_MS};
      SELECT pg_advisory_xact_lock(hashtextextended('${PUBLISHING_SCORES}', 0));
      SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS};
      LOCK TABLE ${TABLES.join(', ')} IN SHARE MODE`);
    return true;
  } catch (error) {
    if (codeOf(error) !== LOCK_NOT_AVAILABLE) throw error;
    await session.query('ROLLBACK');
    return false;
  }
}
