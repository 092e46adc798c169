import { formatDuration } from '@portent/time';
import { versionNumber } from './marks.ts';

export interface Flags {
  url: string;
  json?: boolean;
}

/** Returns undefined if no version is named, which leaves the choice to the server. */
export async function chosenVersion(url: string, name: string, reference?: string): Promise<number | undefined> {
  return reference === undefined ? undefined : versionNumber(url, name, reference);
}

export function durationText(durationMs: number | undefined): string | undefined {
  return durationMs === undefined ? undefined : formatDuration(durationMs);
}

export function measure(value: number | null): number | null {
  return value === null ? null : Number(value.toFixed(3));
}

export function percent(share: number | null): string | null {
  return share === null ? null : `${Number((100 * share).toFixed(1))}%`;
}
