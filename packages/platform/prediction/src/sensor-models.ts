import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import { GroupCommit } from '@portent/database';
import { messageOf, PortentError } from '@portent/errors';
import { ModelFailure, type ModelPool, type Outcome } from '@portent/inference';
import { type SoftSensor, sensorsOf } from '@portent/project';
import type { Predict } from '@portent/rules';
import type { Runtime } from '@portent/runtime';
import { measuresOf, unscoredCounter } from './meter.ts';
import { servedModels } from './start.ts';

const ASK_TIMEOUT_MS = 2000;
/** After a failure, neither the registry nor the version is tried again for this long. */
const REST_MS = 10_000;
/** How long after its start a service holds its readings back for a registry that may be starting too. */
const START_PATIENCE_MS = 30_000;
const REPORT_MS = 1000;

/** A soft sensor has no version that can run, and waiting would not bring one. */
export class NoModel extends Error {}

export function predictWindows(
  pool: ModelPool,
  version: number,
  sensor: SoftSensor,
  windows: Float64Array[],
): Promise<Outcome[]> {
  return pool.use(sensor.model, version, (loaded) => loaded.sensorModel(sensor).predict(windows));
}

/** Runs the released versions of a project's soft sensors. */
export class SensorModels {
  readonly #released = new Map<string, number | null>();
  readonly #asks = new GroupCommit<string>((models) => this.#ask(new Set(models)));
  readonly #failures = new Map<string, { version?: number | null; why: string; untilMs: number }>();
  readonly #patientUntilMs = Date.now() + START_PATIENCE_MS;
  readonly #served;
  readonly #countUnscored;
  #askAgainAtMs = 0;

  /**
   * If no model can run, `otherwise` decides: values are null and the service's health says why, or `predict` fails.
   */
  static of(runtime: Runtime, otherwise: 'null' | 'fail'): { predict: Predict } {
    const { project, every } = runtime;
    const models = new SensorModels(runtime);
    if (otherwise === 'fail') return { predict: (sensor, windows) => models.#predict(sensor, windows) };
    if ([...project.streams.values()].some((stream) => sensorsOf(stream).length > 0))
      every(REPORT_MS, 'predicting fields', async () => models.#report());
    return { predict: (sensor, windows) => models.#predictOrNull(sensor, windows) };
  }

  private constructor(readonly runtime: Runtime) {
    this.#served = servedModels(runtime);
    this.#countUnscored = unscoredCounter(runtime);
  }

  async #predict(sensor: SoftSensor, windows: Float64Array[]): Promise<number[]> {
    const { model } = sensor;
    await this.#asks.add([model]);
    const version = this.#released.get(model);
    if (version === undefined) throw new PortentError('unavailable', 'the model registry cannot be reached');
    if (version === null) throw new NoModel(`The model ${model} has no released version. Release one first.`);
    const { pool, meter } = this.#served;
    const outcomes = await meter
      .measure(
        { model_id: model, version, via: 'sensor' },
        () => predictWindows(pool, version, sensor, windows),
        measuresOf,
      )
      .catch((error) => {
        const isLasting = error instanceof ModelFailure || (error instanceof PortentError && error.kind === 'invalid');
        throw isLasting ? new NoModel(`Version ${version} of ${model} cannot run: ${messageOf(error)}`) : error;
      });
    for (const other of pool.loadedVersions(model)) if (other !== version) void pool.unload(model, other);
    return outcomes.map((outcome) => (typeof outcome === 'number' ? outcome : Number.NaN));
  }

  /** Readings are never held up for long, because acute rules wait for them. */
  async #predictOrNull(sensor: SoftSensor, windows: Float64Array[]): Promise<number[]> {
    const { model } = sensor;
    const failure = this.#failures.get(model);
    if (failure) await this.#asks.add([model]);
    const isResting = failure && Date.now() < failure.untilMs && failure.version === this.#released.get(model);
    while (!isResting) {
      try {
        const values = await this.#predict(sensor, windows);
        this.#failures.delete(model);
        return values;
      } catch (error) {
        if (error instanceof NoModel || Date.now() > this.#patientUntilMs) {
          const version = this.#released.get(model);
          this.#failures.set(model, { version, why: messageOf(error), untilMs: Date.now() + REST_MS });
          break;
        }
        await sleep(REPORT_MS);
      }
    }
    this.#countUnscored({ model }, windows.length);
    return windows.map(() => Number.NaN);
  }

  /**
   * Asks the registry before each batch, so that a release applies from the next batch. While the registry is down,
   * nothing changes.
   */
  async #ask(models: Set<string>): Promise<void> {
    for (const name of models) {
      const canWait = this.#released.has(name) || this.#failures.has(name);
      if (canWait && Date.now() < this.#askAgainAtMs) continue;
      try {
        const signal = AbortSignal.timeout(ASK_TIMEOUT_MS);
        const { released_version } = await this.runtime.peers.call(ROUTES.getModel, { params: { name }, signal });
        this.#released.set(name, released_version);
      } catch {
        this.#askAgainAtMs = Date.now() + REST_MS;
      }
    }
  }

  /** A sensor that has no release yet is no fault. */
  #report(): void {
    for (const [model, { version, why }] of this.#failures)
      if (version !== null) throw new Error(`${model} gives nulls: ${why}`);
  }
}
