import { sourcesOf } from '@portent/alert-policy';
import type { Assessment, Attributes } from '@portent/contracts';
import { quote } from '@portent/errors';
import type { Source, SourcedAlert } from '@portent/evaluation';
import type { Frame } from '@portent/frames';
import type { EntityKind, Model, Project, Stream } from '@portent/project';
import type { Span } from '@portent/time';
import type { FailureLog } from '../evaluation/failure-log.ts';
import { FileEvaluation } from '../evaluation/file-evaluation.ts';
import type { ReportEvaluation } from '../report/evaluation.ts';
import { ModelSweeps } from './model-sweeps.ts';

interface SeenEntity {
  number: number;
  kind: EntityKind;
  id: string;
  data: Span;
}

/** Compares the alerts of a backtest with known failures. The caller must `close` it. */
export class BacktestEvaluation {
  /** In the order of their numbers. */
  readonly #entities = new Map<string, SeenEntity>();
  readonly #sweeps: ModelSweeps;

  /** `models` are those that the backtest runs. */
  constructor(
    readonly project: Project,
    readonly models: Model[],
    readonly log: FailureLog,
    readonly attributesOf: (kind: EntityKind, entityId: string) => Attributes,
  ) {
    this.#sweeps = new ModelSweeps(project, models, log.horizonMs);
  }

  readings({ entity: kind }: Stream, { entityIds, times }: Frame): void {
    for (const [row, id] of entityIds.entries()) {
      const key = `${kind.name} ${id}`;
      const timeMs = times[row];
      const data = this.#entities.get(key)?.data;
      if (data) {
        data[0] = Math.min(data[0], timeMs);
        data[1] = Math.max(data[1], timeMs);
        continue;
      }
      // A log without ids refuses a second entity, which is better heard now than after the run.
      this.log.of(id);
      this.#entities.set(key, { number: this.#entities.size, kind, id, data: [timeMs, timeMs] });
    }
  }

  assessments(assessments: Assessment[]): void {
    for (const { entity, entity_id, verdicts } of assessments)
      this.#sweeps.record((this.#entities.get(`${entity} ${entity_id}`) as SeenEntity).number, verdicts);
  }

  finish(folder: string, alertsOf: (kind: EntityKind, entityId: string) => SourcedAlert[]): ReportEvaluation {
    const ran = ({ source, name }: Source) => source === 'rule' || this.models.some((model) => model.name === name);
    const sources = sourcesOf(this.project).filter(ran);
    const evaluation = new FileEvaluation(this.log, sources);
    const kinds = [...this.project.entities.values()];
    const watched = kinds.filter(({ name }) => sources.some(({ entity }) => entity === name));
    let shared: string | undefined;
    for (const { number, kind, id, data } of this.#entities.values()) {
      // The log names no kind, so an id that two kinds share is taken for the first that can raise alerts.
      const owner = [...watched, ...kinds].find(({ name }) => this.#entities.has(`${name} ${id}`));
      const failures = owner === kind ? this.log.of(id) : [];
      if (owner !== kind && this.log.of(id).length > 0)
        shared ??= `${quote(id)} is both a ${owner?.name} and a ${kind.name}. Its failures were taken for the ${owner?.name}'s.`;
      const history = { entity: kind.name, entityId: id, data, failures, alerts: alertsOf(kind, id) };
      evaluation.add(history);
      this.#sweeps.replay(number, kind, this.attributesOf(kind, id), history);
    }
    return evaluation.finish(folder, this.#sweeps.sweeps, shared ? [shared] : []);
  }

  close(): void {
    this.#sweeps.close();
  }
}
