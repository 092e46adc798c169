import { groupBy } from '@portent/collections';
import type { Manifest } from '@portent/contracts';
import { namesInputs } from '@portent/contracts';
import type { ModelFiles } from '@portent/project';
import { ModelFailure, type ModelProcess } from './model-process.ts';
import { type InputRow, RowModel } from './row-model.ts';
import type { Session } from './session.ts';
import { VersionSessions } from './version-sessions.ts';

const BATCH_CPU_MS = 20_000;

/** The default model of a manifest with inputs, and those of its cohorts. `open` takes a path from the manifest. */
export async function rowModelsOf(
  manifest: Manifest,
  open: (path?: string) => Promise<Session>,
): Promise<{ fleet: RowModel; cohorts: Map<string, RowModel> }> {
  const fleet = new RowModel(await open(), manifest, 'fleet');
  const cohorts = new Map<string, RowModel>();
  for (const [cohort, { file, threshold, score }] of Object.entries(manifest.cohorts ?? {})) {
    const own: Manifest = {
      ...manifest,
      threshold: threshold ?? manifest.threshold,
      output: { ...manifest.output, score: score ?? manifest.output.score },
    };
    cohorts.set(cohort, new RowModel(await open(file), own, 'cohort'));
  }
  return { fleet, cohorts };
}

/** A version that is ready to score: its default model and those of its cohorts, all in one process. */
export class LoadedVersion {
  /** The columns that each of its models takes. */
  readonly features: string[];

  private constructor(
    private readonly host: ModelProcess,
    readonly fleet: RowModel,
    readonly cohorts: ReadonlyMap<string, RowModel>,
  ) {
    this.features = fleet.features;
  }

  /** Refuses files that do not load or do not fit the manifest. The caller closes it. */
  static async load({ manifest, files }: ModelFiles, batchCpuMs = BATCH_CPU_MS): Promise<LoadedVersion> {
    if (!namesInputs(manifest)) throw new ModelFailure('it has no manifest that names its input features');
    const sessions = new VersionSessions({ manifest, files }, batchCpuMs);
    const { host } = sessions;
    try {
      const { fleet, cohorts } = await rowModelsOf(manifest, (path) => sessions.open(path));
      return new LoadedVersion(host, fleet, cohorts);
    } catch (error) {
      await host.close();
      throw error;
    }
  }

  /** False once it has been closed, or was stopped for exceeding a limit. Load it again to go on. */
  get isOpen(): boolean {
    return this.host.isOpen;
  }

  modelFor(cohort: string | null | undefined): RowModel {
    return (typeof cohort === 'string' && this.cohorts.get(cohort)) || this.fleet;
  }

  /** Each row's score, by the model of its cohort. Fails as `RowModel.score` does. */
  async score(rows: { cohort: string | null; inputs: InputRow }[]): Promise<number[]> {
    const scores = new Array<number>(rows.length);
    for (const [model, indices] of groupBy([...rows.keys()], (index) => this.modelFor(rows[index].cohort))) {
      for (const [at, score] of (await model.score(indices.map((index) => rows[index].inputs))).entries())
        scores[indices[at]] = score;
    }
    return scores;
  }

  close(): Promise<void> {
    return this.host.close();
  }
}
