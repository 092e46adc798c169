// A fleet whose baseline has learned, and the hourly run of its two models.
import assert from 'node:assert/strict';
import { ROUTES } from '@portent/contracts';
import type { Server } from '@portent/test/portent';
import type { Tape } from '../tape.ts';
import { drained, HOUR_END_MS, type Recording, record, register, send, VIEW } from './fleet.ts';
import { coldChain } from './portent.ts';

const MODELS = ['isolation_forest', 'statistical_baseline'];
/** A baseline learns from ten windows at least. The run in which it does so is not timed. */
const LEARNING_HOURS = 3;
const DUE_MINUTE = 60 * (LEARNING_HOURS + 1);

/** A run reads rows and not readings, so two readings in a window do, and save hours of sending. */
export function sparseProject() {
  const { rules: _, ...project } = coldChain();
  project.streams.telemetry.interval = '450s';
  project.features = { [VIEW]: project.features[VIEW] };
  project.models = Object.fromEntries(MODELS.map((name) => [name, project.models[name]]));
  project.models.statistical_baseline.learn = '150m';
  // Windows of two readings are not what the forest was trained on, and a pause would withhold its scores.
  delete project.models.isolation_forest.leap;
  return project;
}

function* sparse(tape: Tape, fromMinute: number, toMinute: number) {
  for (let minute = fromMinute; minute < toMinute; minute++)
    if (minute % 15 === 0 || minute % 15 === 7) yield* tape.play(minute, minute + 1);
}

export const recordHours = (devices: number) => record(devices, DUE_MINUTE);

/** Sends all readings that the run will score. */
export async function sendUntilDue(server: Server, recording: Recording): Promise<void> {
  await register(server, recording);
  const learnedMinute = 60 * LEARNING_HOURS + 1;
  await send(server, sparse(recording.tape, 0, learnedMinute));
  await drained(server);
  await send(server, sparse(recording.tape, learnedMinute, DUE_MINUTE));
  await drained(server);
}

/** Closes the last window, and waits until alerting has the run's scores. */
export async function closeHour(server: Server, { tape }: Recording): Promise<void> {
  await send(server, sparse(tape, DUE_MINUTE, DUE_MINUTE + 1));
  await drained(server);
}

/** The newest run of each model. */
export async function checkedRuns(server: Server, devices: number) {
  const runs = await Promise.all(
    MODELS.map(async (name) => (await server.all(ROUTES.listRuns, { params: { name } }))[0]),
  );
  for (const run of runs) {
    assert.equal(Date.parse(run.due_at), HOUR_END_MS);
    assert(run.scored >= 0.99 * devices, `${run.model_id} left devices out: ${JSON.stringify(run)}`);
    console.error(`  ${run.model_id} scored ${run.scored} and flagged ${run.flagged} in ${run.duration_ms} ms`);
  }
  return runs;
}
