import type { Manifest } from '@portent/contracts';
import { namesInputs } from '@portent/contracts';
import type { ModelFiles, SoftSensor } from '@portent/project';
import { Batcher } from './batcher.ts';
import { rowModelsOf } from './loaded-version.ts';
import { FatalModelFailure, type ModelProcess } from './model-process.ts';
import type { RowModel } from './row-model.ts';
import { sensorModel } from './sensor-model.ts';
import type { Session } from './session.ts';
import { VersionSessions } from './version-sessions.ts';

const RUN_CPU_MS = 5000;

/** A version in a process that others may share, with its runs batched. */
export class PooledVersion {
  readonly #sensors = new WeakMap<SoftSensor, RowModel>();

  private constructor(
    readonly sessions: VersionSessions,
    readonly manifest: Manifest | null,
    /** The session of the default file. */
    readonly session: Session,
    readonly rowModels: Awaited<ReturnType<typeof rowModelsOf>> | undefined,
  ) {}

  /** `onFatal` hears when a run of this version, and not of another, has ended the process. */
  static async load(
    model: ModelFiles,
    host: ModelProcess,
    { mayBatch, onFatal }: { mayBatch: boolean; onFatal(): void },
  ): Promise<PooledVersion> {
    const sessions = new VersionSessions(model, RUN_CPU_MS, host);
    const batchers = new Map<Session, Batcher>();
    async function open(path?: string): Promise<Session> {
      const session = await sessions.open(path);
      const run: Session['run'] = (inputs, outputs) =>
        session.run(inputs, outputs).catch((error) => {
          if (error instanceof FatalModelFailure) onFatal();
          throw error;
        });
      const batcher = batchers.get(session) ?? new Batcher({ ...session, run });
      if (mayBatch && model.manifest?.batch !== false && !batchers.has(session)) await batcher.tryBatching();
      batchers.set(session, batcher);
      return batcher;
    }
    const { manifest } = model;
    try {
      const rowModels = namesInputs(manifest) ? await rowModelsOf(manifest, open) : undefined;
      return new PooledVersion(sessions, manifest, await open(), rowModels);
    } catch (error) {
      await sessions.release().catch(() => {});
      throw error;
    }
  }

  sensorModel(sensor: SoftSensor): RowModel {
    const model = this.#sensors.get(sensor) ?? sensorModel(this.session, this.manifest, sensor);
    this.#sensors.set(sensor, model);
    return model;
  }
}
