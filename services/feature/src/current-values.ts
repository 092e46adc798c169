import { type Database, GroupCommit } from '@portent/database';
import { type FeatureSource, lookUpNow } from '@portent/feature-store';
import { watermarkQuery } from '@portent/runtime';
import type { Found } from '@portent/windows';

/** A larger look-up is worth a query of its own, and would hold up the others. */
const MAX_SHARING_ENTITIES = 16;

interface Answer {
  atMs: number;
  found: Found[];
}

/** Looks up one view at the watermark. Small look-ups that arrive during a query share the next query. */
export class CurrentValues {
  #guessMs = Date.now();
  readonly #shared = new GroupCommit<{ entityIds: string[]; answer: Answer }>(async (questions) => {
    const { atMs, found } = await this.#ask(questions.flatMap(({ entityIds }) => entityIds));
    let end = 0;
    for (const { entityIds, answer } of questions) {
      end += entityIds.length;
      Object.assign(answer, { atMs, found: found.slice(end - entityIds.length, end) });
    }
  });

  constructor(
    readonly database: Database,
    readonly source: FeatureSource,
  ) {}

  async of(entityIds: string[]): Promise<Answer> {
    if (entityIds.length > MAX_SHARING_ENTITIES) return this.#ask(entityIds);
    const answer: Answer = { atMs: Number.NaN, found: [] };
    await this.#shared.add([{ entityIds, answer }]);
    return answer;
  }

  async #ask(entityIds: string[]): Promise<Answer> {
    const answer = await lookUpNow(this.database, this.source, entityIds, {
      clock: watermarkQuery,
      guessMs: this.#guessMs,
    });
    this.#guessMs = answer.atMs;
    return answer;
  }
}
