import type { Attributes } from '@portent/contracts';
import type { Database } from '@portent/database';
import { type EntityDirectory, type FeatureSource, lookUp, lookUpNow, meansAt, sourceOf } from '@portent/feature-store';
import type { EntityKind, Project, Table, View } from '@portent/project';
import { readWatermark, watermarkQuery } from '@portent/runtime';
import type { Found } from '@portent/windows';
import type { FeatureFinder, FeatureQuestion } from './inputs.ts';

/** The feature store, by the same rule as training sets. It fails when the database does. */
export class StoredFeatures implements FeatureFinder {
  readonly #lastNowMs = new Map<FeatureSource, number>();

  private constructor(
    readonly database: Database,
    readonly directory: EntityDirectory,
    readonly sources: Map<View | Table, FeatureSource>,
  ) {}

  static async open(database: Database, project: Project, directory: EntityDirectory): Promise<StoredFeatures> {
    const sources = new Map<View | Table, FeatureSource>();
    for (const part of [...project.views.values(), ...project.tables.values()])
      sources.set(part, await sourceOf(database, part));
    return new StoredFeatures(database, directory, sources);
  }

  async find(question: FeatureQuestion): Promise<Found[]> {
    const { from, entityIds, timesMs, gapMs } = question;
    const source = this.sources.get(from) as FeatureSource;
    if (gapMs > 0 || !timesMs.every(Number.isNaN))
      return lookUp(this.database, source, { entityIds, timesMs: await this.#instants(question) });
    const guessMs = this.#lastNowMs.get(source) ?? Date.now();
    const { atMs, found } = await lookUpNow(this.database, source, entityIds, { clock: watermarkQuery, guessMs });
    this.#lastNowMs.set(source, atMs);
    return found;
  }

  async means(question: FeatureQuestion): Promise<number[][]> {
    const source = this.sources.get(question.from) as FeatureSource;
    return meansAt(this.database, source, question.entityIds, await this.#instants(question));
  }

  async attributes(kind: EntityKind): Promise<(entityId: string) => Attributes> {
    await this.directory.refresh();
    return (entityId) => this.directory.attributesOf(kind, entityId);
  }

  /** Now is the time of the watermark, once that has started. */
  async #instants({ from, timesMs, gapMs }: FeatureQuestion): Promise<number[]> {
    const watermarkMs =
      'stream' in from && timesMs.some(Number.isNaN) ? await readWatermark(this.database, from.stream.name) : null;
    const nowMs = watermarkMs ?? Date.now();
    return timesMs.map((timeMs) => (Number.isNaN(timeMs) ? nowMs : timeMs) - gapMs);
  }
}
