import type { StreamInfo } from '@portent/contracts';
import type { Stream } from '@portent/project';

export function streamInfo({ name, entity, key, time, id, tagValue, timezone, measured }: Stream): StreamInfo {
  const fields = measured.map(({ name, column, type, unit }) => ({ name, column, type, unit }));
  return { name, entity: entity.name, key, time, id, tag_value: tagValue, timezone, fields };
}
