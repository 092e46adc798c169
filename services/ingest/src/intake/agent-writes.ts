// One request of an agent may hold the readings of several streams, and is answered with a status alone.
import { sum } from '@portent/collections';
import { PortentError, shorten } from '@portent/errors';
import { formatCount } from '@portent/text';
import type { Intake } from './intake.ts';
import { commit } from './intake.ts';
import { admitted, type CleanedRequest } from './requests.ts';

const LISTED_REFUSALS = 5;
const MAX_SHOWN_LENGTH = 120;

/** What a request holds for one stream. */
export interface Part {
  intake: Intake;
  clean(): Promise<CleanedRequest>;
  /** A refused reading as the sender wrote it. */
  textOf(index: number): string;
}

/** Readings that fit no stream. */
export interface Stray {
  reason: string;
  count: number;
}

/**
 * Stores every sound reading, and then throws if there were others. Agents do not send a request again after a 400, and
 * Telegraf knows by the words "partial write" that the rest was stored.
 */
export async function writeParts(origin: string, parts: Part[], strays: Stray[]): Promise<void> {
  const reasons = strays.map(({ reason }) => reason);
  let dropped = sum(strays.map(({ count }) => count));
  let stored = 0;
  await admitted(
    parts.map(({ intake }) => intake),
    async () => {
      // All are cleaned first, so that a request that is over a limit leaves nothing behind.
      const results: CleanedRequest[] = [];
      for (const part of parts) results.push(await part.clean());
      for (const [at, { intake, textOf }] of parts.entries()) {
        const { accepted, rejected, rejectedCount, notes } = results[at];
        await commit(intake, results[at]);
        for (const note of notes) intake.warn(intake.log.stream.name, note);
        const refusals = rejected
          .slice(0, LISTED_REFUSALS)
          .map(({ index, reason }) => ({ origin, reason, message: textOf(index) }));
        await intake.monitor.refuse(refusals);
        reasons.push(...refusals.map(({ message, reason }) => `'${shorten(message, MAX_SHOWN_LENGTH)}': ${reason}`));
        dropped += rejectedCount;
        stored += accepted;
      }
    },
  );
  if (dropped === 0) return;
  const counts = `${formatCount(stored, 'reading')} stored, dropped=${dropped}`;
  throw new PortentError('invalid', `partial write: ${counts}. ${reasons.slice(0, LISTED_REFUSALS).join('; ')}`);
}
