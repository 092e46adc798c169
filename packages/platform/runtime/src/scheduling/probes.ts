// An idle deployment does little but ask whether there is work, and a trip to Postgres costs more than the answer.
import { type Database, GroupCommit } from '@portent/database';
import { stableId } from '@portent/hashing';
import { BEAT_SPREAD_MS } from './beats.ts';

/** A query that has a row if there may be work, and its parameters. The text is the same at every call. */
export type Probe = [text: string, ...parameters: unknown[]];

/** The limit on prepared probe queries. Timers share their beats, so a few queries serve nearly always. */
const MAX_PREPARED = 64;

/** The probes of one beat, from all services of a process, go in one query. */
export class Probes {
  readonly #asks = new GroupCommit<{ probe: Probe; isFound: boolean }>((asks) => this.#ask(asks), BEAT_SPREAD_MS);
  readonly #prepared = new Set<string>();

  constructor(readonly database: Database) {}

  /** Also true if the query fails, so that the task runs, meets the failure and reports it. */
  async finds(probe: Probe): Promise<boolean> {
    const ask = { probe, isFound: true };
    await this.#asks.add([ask]).catch(() => {});
    return ask.isFound;
  }

  async #ask(asks: { probe: Probe; isFound: boolean }[]): Promise<void> {
    asks.sort(({ probe: [a] }, { probe: [b] }) => Number(a > b) - Number(a < b));
    const values: unknown[] = [];
    const tests = asks.map(({ probe: [text, ...parameters] }) => {
      const before = values.push(...parameters) - parameters.length;
      return `EXISTS (${text.replace(/\$(\d+)/g, (_, number) => `$${before + Number(number)}`)})`;
    });
    const text = `SELECT ARRAY[${tests}] AS found`;
    const name = stableId(text);
    if (this.#prepared.size < MAX_PREPARED) this.#prepared.add(name);
    const [{ found }] = await (this.#prepared.has(name)
      ? this.database.prepared<{ found: boolean[] }>(name, text, values)
      : this.database.query<{ found: boolean[] }>(text, values));
    for (const [at, ask] of asks.entries()) ask.isFound = found[at];
  }
}
