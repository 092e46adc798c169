// A fleet of forty motors that each report once an hour, for tests of how models are rolled out and how they fail.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { HOUR_MS } from '@portent/time';
import { constant, input, model, node, output } from './onnx-graphs.ts';
import { eventually, type Server, scratchFolder } from './portent.ts';
import { publish } from './uploads.ts';

export const MOTORS = Array.from({ length: 40 }, (_, number) => number);
const START_MS = Date.parse('2024-03-01T00:00:00Z');

export function writeMotorProject(models: object, alerts: object = {}): string {
  const path = join(scratchFolder(), 'portent.yaml');
  writeFileSync(
    path,
    `
version: 1
name: motors
entities: { motor: { cohort: kind, attributes: { kind: {}, site: {} } } }
streams:
  power: { entity: motor, key: motor_id, time: at, interval: 1h, grace: 0s, fields: { amps: { unit: A } } }
features:
  hourly: { stream: power, window: 1h, aggregate: { amps_max: max(amps), readings: count() } }
labels:
  inspections: { entity: motor, key: motor_id, time: at, fields: { worn: { type: boolean } } }
rules:
  overload: { stream: power, when: amps > 500 }
models: ${JSON.stringify(models)}
alerts: ${JSON.stringify(alerts)}
`,
  );
  return path;
}

export const HOURLY = { features: 'hourly', schedule: 'every window' };
export const MANIFEST = { inputs: { X: ['amps_max'] } };

/** Its score is √(weight × amps), so a negative current gives NaN. */
export function rootModel(weight: number): Buffer {
  return model(
    node('z = MatMul(X, W)'),
    node('y = Sqrt(z)'),
    constant('W', [1, 1], [weight]),
    input('X', 1),
    output('y'),
  );
}

export function hourAt(hour: number): string {
  return new Date(START_MS + hour * HOUR_MS).toISOString();
}

export class Motors {
  /** How many have been sent and closed. */
  hours = 0;

  constructor(readonly server: Server) {}

  /** Motors 0 to 3 are of a rare kind, and odd ones stand in the south. The retired "clock" only moves time on. */
  async register(): Promise<this> {
    const motors = MOTORS.map((number) => ({
      motor_id: `m${number}`,
      kind: number < 4 ? 'rare' : 'common',
      site: number % 2 ? 'south' : 'north',
    }));
    const body = [...motors, { motor_id: 'clock', retired: true }];
    await this.server.client.call(ROUTES.uploadEntities, { params: { entity: 'motor' }, body });
    return this;
  }

  /** By default motor N draws N amps. Undefined is silence. */
  async send(hours = 1, ampsOf: (motor: number) => number | undefined = (motor) => motor): Promise<void> {
    const body = Array.from({ length: hours }, () => {
      const at = hourAt(this.hours++ + 0.5);
      const readings = MOTORS.map((motor) => ({ motor_id: `m${motor}`, at, amps: ampsOf(motor) }));
      return [
        ...readings.filter(({ amps }) => amps !== undefined),
        { motor_id: 'clock', at: hourAt(this.hours), amps: 0 },
      ];
    });
    await this.server.client.call(ROUTES.sendReadings, { params: { stream: 'power' }, body: body.flat() });
  }

  async score(...what: Parameters<Motors['send']>): Promise<void> {
    await this.send(...what);
    await this.server.drained();
  }

  async publish(name: string, weight: number, manifest: object = {}, parts: object = {}): Promise<number> {
    const all = { model: rootModel(weight), manifest: { ...MANIFEST, ...manifest }, ...parts };
    return (await publish(this.server, name, all)).version;
  }

  release(name: string, version: number) {
    return this.server.client.call(ROUTES.promote, { params: { name, version }, body: { stage: 'release' } });
  }

  runs(name: string) {
    return this.server.all(ROUTES.listRuns, { params: { name } });
  }

  alerts(query: Record<string, string | undefined>) {
    return this.server.all(ROUTES.listAlerts, { query });
  }

  /** Waits for the rule's newest alert to have that status. */
  alert(rule: string, status: string, entity_id?: string) {
    return eventually(`${rule} to be ${status}`, async () => {
      const [alert] = await this.alerts({ rule, entity_id });
      return alert?.status === status && alert;
    });
  }

  /** Waits for it. */
  state(name: string, wanted: string) {
    return eventually(`${name} to be ${wanted}`, async () => {
      const { models } = await this.server.client.call(ROUTES.status);
      return models.find(({ model_id, state }) => model_id === name && state === wanted);
    });
  }
}
