// A small project whose models predict for every student.
import { ROUTES } from '@portent/contracts';
import { linearModel } from './onnx.ts';
import { writeScratchFile } from './plant.ts';
import type { Server } from './portent.ts';

export const SCHOOL = `
version: 1
name: school
entities:
  student: { attributes: { faculty: { type: string }, fee: { default: 100 } } }
  faculty: {}
streams:
  visits: { entity: student, key: student_id, time: at, grace: 30s, fields: { minutes: {} } }
features:
  daily: { stream: visits, window: 1d, ttl: 1d, aggregate: { minutes: sum(minutes) } }
tables:
  profile: { entity: student, key: student_id, fields: { failed: { from: Courses failed }, status: { type: string }, shoe: {} } }
  marks: { entity: student, key: student_id, time: marked_at, fields: { mark: {} } }
  faculties: { entity: faculty, key: code, fields: { size: {} } }
models:
  risk: { entity: student, where: profile.status != "left", canary: { min_rows: 20 }, retries: 0 }
  spend: { entity: student, canary: { min_rows: 20 } }
`;

export const schoolWith = (more: string) => writeScratchFile('portent.yaml', SCHOOL + more);

/** A tenth for each failed course, less a thousandth of the fee's excess over 100. */
export const RISK = {
  model: linearModel([0.1, -0.001]),
  manifest: {
    task: 'classification',
    inputs: { X: ['Courses failed', 'student.fee'] },
    output: { score: 'value + 0.1' },
    usual: { 'Courses failed': 2, 'student.fee': 100 },
  },
};

export const idOf = (number: number) => `s${String(number).padStart(3, '0')}`;

export const students = (count: number) =>
  Array.from({ length: count }, (_, at) => ({
    student_id: idOf(at),
    'Courses failed': (at % 10) + 0.5,
    status: 'in',
    shoe: 40,
  }));

export function upload(server: Server, view: string, body: object[]) {
  return server.client.call(ROUTES.uploadFeatureRows, { params: { view }, body });
}

export function runNow(server: Server, name: string, body = {}) {
  return server.client.call(ROUTES.runModel, { params: { name }, body });
}

export function standing(server: Server, name: string, query = {}) {
  return server.all(ROUTES.listStanding, { params: { name }, query });
}
