import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import type { ReadOptions } from '@portent/files';
import { parseProject } from '@portent/project';
import { environmentVariables } from '@portent/project-files';
import { openReported, overviewOf } from '../overview.ts';
import { type Outline, projectText } from './project-text.ts';

export interface InitOptions {
  projectPath: string;
  force: boolean;
  read: ReadOptions;
}

const STARTER: Outline = {
  name: 'my-fleet',
  introduction: [
    'A starter project. Change the fields to those that your machines send, or run "portent init FILE" on an export.',
    'Start it with "portent up", then POST readings to /api/v1/streams/telemetry/readings:',
    '  {"machine_id": "pump-1", "time": "2024-05-01T12:00:00Z", "temperature": 61.5, "vibration": 2.1, "running": true}',
  ],
  key: 'machine_id',
  time: 'time',
  stepMs: 60_000,
  isRegular: true,
  sensors: [
    { name: 'temperature', type: 'number', unit: '°C', min: 30, max: 80 },
    { name: 'vibration', type: 'number', unit: 'mm/s', min: 0, max: 10 },
    { name: 'running', type: 'boolean', min: 0, max: 1 },
  ],
};

/** Writes a project for a sensor file, or a starter project. Returns the command to try it with. */
export async function initProject(
  path: string | undefined,
  { projectPath, force, read }: InitOptions,
): Promise<string> {
  if (path === undefined && Object.values(read).some((value) => value !== undefined)) {
    throw new PortentError('invalid', 'The flags for reading files need a file: portent init FILE.');
  }
  if (path !== undefined && resolve(path) === resolve(projectPath)) {
    throw new PortentError('invalid', `${path} is the file to read. Name another for the project with --project.`);
  }
  if (!force && existsSync(projectPath)) {
    throw new PortentError(
      'invalid',
      `${projectPath} exists. Pass --force to overwrite it, or name another with --project.`,
    );
  }

  const { outline, next } = path === undefined ? { outline: STARTER, next: 'portent up' } : await outlineOf(path, read);
  const text = projectText(outline);
  // A file can exceed what a project allows, such as the number of fields. Better to say so now than to write it.
  parseProject(text, projectPath, environmentVariables());
  try {
    await mkdir(dirname(projectPath), { recursive: true });
    await writeFile(projectPath, text, { flag: force ? 'w' : 'wx' });
  } catch (error) {
    throw new PortentError('invalid', `${projectPath} cannot be written (${codeOf(error) ?? messageOf(error)}).`);
  }
  const projectFlag = resolve(projectPath) === resolve('portent.yaml') ? '' : ` --project ${shellWord(projectPath)}`;
  return next + projectFlag;
}

async function outlineOf(path: string, read: ReadOptions): Promise<{ outline: Outline; next: string }> {
  const { file, batches } = await openReported(path, read);
  const { entityIds, stepMs, isRegular, sensors } = await overviewOf(file.sensors, batches);
  // The project records columns and zone, but has no place for how one file is written.
  const flags = Object.entries({
    entity: read.entityId ?? (file.entityColumn === undefined ? entityIds[0] : undefined),
    'date-order': read.dateOrder,
    decimal: read.decimal,
    delimiter: read.delimiter,
    encoding: read.encoding,
    sheet: read.sheet,
    timezone: read.timezone,
  }).flatMap(([flag, value]) => (value === undefined ? [] : [`--${flag}`, value]));
  const next = ['portent', 'backtest', path, ...flags].map(shellWord).join(' ');
  const outline: Outline = {
    name: basename(path).replace(/(?<=.)(\.[^.]+)?(\.gz)?$/i, ''),
    introduction: [
      `Written from ${basename(path)}. Try it on that file, or run it live with "portent up":`,
      `  ${next}`,
    ],
    key: file.entityColumn,
    time: file.timeColumn,
    timezone: file.timezone,
    stepMs,
    isRegular,
    sensors,
  };
  return { outline, next };
}

function shellWord(text: string): string {
  return /^[\w./:+,@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
