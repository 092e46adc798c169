// A run's entities as rows, and their features at its time.
import type { Value } from '@portent/expressions';
import { type EntityModel, RETIRED } from '@portent/project';
import { type FeatureFinder, type FeatureQuestion, gatherInputs } from '../rows/inputs.ts';
import type { Rows } from '../rows/rows.ts';

/** The time of a run. A run on request sees all stored features, as an invocation does. */
export interface Moment {
  dueMs: number;
  isNow: boolean;
}

export class EntityInputs {
  readonly finder: FeatureFinder;

  constructor(
    readonly model: EntityModel,
    features: FeatureFinder,
    readonly moment: Moment,
  ) {
    const atMoment = (question: FeatureQuestion) => {
      const timeMs = lookUpTime(question, moment);
      return { ...question, timesMs: question.timesMs.map(() => timeMs) };
    };
    this.finder = {
      find: (question) => features.find(atMoment(question)),
      means: (question) => features.means(atMoment(question)),
      attributes: (kind) => features.attributes(kind),
    };
  }

  /** `timeColumns` are the names under which a version's formulas read the time. */
  rowsOf(entityIds: string[], timeColumns: string[] = []): Rows {
    return {
      count: entityIds.length,
      columns: new Set(['entity_id', ...timeColumns]),
      read: (column) => entityIds.map((entityId) => (column === 'entity_id' ? entityId : this.moment.dueMs)),
      select: (places) =>
        this.rowsOf(
          places.map((at) => entityIds[at]),
          timeColumns,
        ),
    };
  }

  /** For each entity, why the model leaves it out, if it does. */
  async exclusionsOf(entityIds: string[]): Promise<('retired' | 'filtered' | undefined)[]> {
    const { entity, where } = this.model;
    const attributesOf = await this.finder.attributes(entity);
    let holds: Value[] | undefined;
    if (where)
      holds = [...(await gatherInputs(where, new Set(), this.rowsOf(entityIds), this.finder)).values.values()].at(-1);
    return entityIds.map((entityId, at) => {
      if (attributesOf?.(entityId)[RETIRED] === true) return 'retired';
      return holds && holds[at] !== 1 ? 'filtered' : undefined;
    });
  }
}

/** NaN stands for now. The rows of a table without times carry wall-clock times, which mean nothing in a replay. */
function lookUpTime({ from }: FeatureQuestion, { dueMs, isNow }: Moment): number {
  if (isNow) return Number.NaN;
  // The windows that end by the due time are available once their grace has passed.
  if ('stream' in from) return dueMs + from.stream.graceMs;
  return from.time === undefined ? Number.NaN : dueMs;
}
