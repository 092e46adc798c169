// What is kept of each release, in a folder of its version. None of it changes once that release is out.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { Server } from '../support/portent.ts';
import { RELEASES } from './surface.ts';

export interface Release {
  surface: Record<string, object>;
  variables: string[];
  metrics: string[];
  /** One of the keys in the backup. */
  key: string;
  /** By path, what the release answered when the backup was taken. */
  answers: Record<string, unknown>;
  /** Readings that it was sent afterwards, some of them repeats, and what it answered then. */
  later: { readings: object[]; answers: Record<string, unknown> };
}

export function releases(): string[] {
  return readdirSync(RELEASES).filter((name) => /^\d+\.\d+\.\d+$/.test(name));
}

export function backupOf(version: string): string {
  return join(RELEASES, version, 'data.backup');
}

export function readRelease(version: string): Release {
  return JSON.parse(String(gunzipSync(readFileSync(join(RELEASES, version, 'release.json.gz')))));
}

export function writeRelease(version: string, release: Release): void {
  writeFileSync(join(RELEASES, version, 'release.json.gz'), gzipSync(JSON.stringify(release)));
}

/** Without the fields that are named, at any depth. */
export async function answersOf({ url }: Server, paths: string[], without: string[] = []) {
  const answers: Record<string, unknown> = {};
  for (const path of paths) {
    const response = await fetch(`${url}/api/v1${path}`);
    const text = await response.text();
    if (!response.ok) throw new Error(`${path}: ${text}`);
    answers[path] = path.endsWith('format=csv')
      ? text
      : JSON.parse(text, (key, value) => (without.includes(key) ? undefined : value));
  }
  return answers;
}

export async function metricsOf({ url }: Server): Promise<string[]> {
  const text = await (await fetch(`${url}/metrics`)).text();
  return Array.from(text.matchAll(/^# TYPE (portent_.*)$/gm), ([, nameAndType]) => nameAndType);
}
