import { checkModel, ModelPool } from '@portent/inference';
import { RowPredictor, type Runnable } from '@portent/prediction';
import { type ModelFiles, type OnlineModel, type Project, roleOf } from '@portent/project';
import { loadModelFiles } from '@portent/project-files';
import type { Observer } from './observer.ts';

export const VERSION = 1;
const MEMORY_BYTES = 4 * 2 ** 30;

/** The `initial` versions of the models that predict in a backtest. The caller must close the `pool`. */
export class InitialVersions {
  readonly #files = new Map<string, ModelFiles>();
  readonly pool = new ModelPool(async (name) => this.#files.get(name) as ModelFiles, MEMORY_BYTES);
  readonly predictor: RowPredictor;

  constructor(
    readonly project: Project,
    readonly observer: Observer,
  ) {
    this.predictor = new RowPredictor(project, this.pool);
  }

  has(name: string): boolean {
    return this.#files.has(name);
  }

  /** Notes a model that has none, and returns undefined. */
  async load({ name, initial }: Pick<OnlineModel, 'name' | 'initial'>): Promise<Runnable | undefined> {
    if (!initial)
      return void this.observer.note(`The model ${name} is left out, because it has no "initial" manifest.`);
    const role = roleOf(this.project, name);
    const files = loadModelFiles(initial, role);
    const signature = await checkModel(files, role);
    this.#files.set(name, files);
    return { model_id: name, version: VERSION, manifest: files.manifest, signature };
  }
}
