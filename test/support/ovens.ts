// A project with a soft sensor, a model of a view and a forecast, and readings for it.
import { ROUTES } from '@portent/contracts';
import { windowModel } from './onnx-graphs.ts';
import { writeScratchFile } from './plant.ts';
import type { Server } from './portent.ts';
import { at } from './small-project.ts';

export const ovenProject = () =>
  writeScratchFile(
    'portent.yaml',
    `version: 1
name: ovens
entities: { oven: { attributes: { site: {} } } }
streams:
  heat:
    entity: oven
    key: id
    time: at
    interval: 1m
    grace: 0s
    fields: { power: {}, pressure: { unit: Pa } }
    predicted: { moisture: { model: moisture, inputs: [power], window: 2m, step: 1m } }
labels: { lab: { entity: oven, key: id, time: at, fields: { moisture: {} } } }
features: { heat_1m: { stream: heat, window: 1m, aggregate: { power: max(power), pressure: max(pressure) } } }
rules:
  too_strong: { stream: heat, when: power > 100, resolve_after: 0s }
  leaking: { stream: heat, when: pressure < 1000, severity: LOW }
models:
  moisture: {}
  odd: { features: heat_1m, schedule: "0 0 1 1 *", min_completeness: 0.9, canary: { min_rows: 5 } }
  odder: { features: heat_1m, schedule: "0 0 1 1 *", min_completeness: 0.9 }
  demand: { entity: oven, canary: { min_rows: 2 } }
alerts: { stream_silent_after: 1000d }`,
  );

/** Predicts `factor` times the newest power. The lab finds twice the power. */
export const moistureModel = (factor: number) => ({ model: windowModel([[0, factor]]) });

export const powerAt = (minute: number) => 10 + (minute % 7);

export async function sendHeat(server: Server, body: object[]): Promise<void> {
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'heat' }, body });
  await server.drained();
}

export function uploadLab(server: Server, id: string, minutes: number[]) {
  const body = minutes.map((minute) => ({ id, at: at(minute), moisture: 2 * powerAt(minute) }));
  return server.client.call(ROUTES.uploadLabels, { params: { name: 'lab' }, body });
}
