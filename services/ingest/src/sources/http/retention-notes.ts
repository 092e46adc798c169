import type { Retention } from '@portent/contracts';
import { formatDuration } from '@portent/time';

/**
 * Warns of readings that retention would soon delete. History may come before the stream has a watermark, and is then
 * measured against the present. The text is the same for each part of an upload, so a sender can show it once.
 */
export function retentionNotes(
  retention: Retention,
  oldestMs: number,
  watermarkMs: number | null,
  isHistory: boolean,
): string[] {
  if (watermarkMs === null && !isHistory) return [];
  const when = watermarkMs === null ? ' once live readings bring its clock to the present' : '';
  return (['readings', 'features'] as const)
    .filter((part) => oldestMs < (watermarkMs ?? Date.now()) - retention[part])
    .map(
      (part) =>
        `Some of this is older than the ${formatDuration(retention[part])} for which ${part} are kept. Retention will ` +
        `delete those ${part} of the stream${when}. To keep them, raise "retention.${part}" in the project.`,
    );
}
