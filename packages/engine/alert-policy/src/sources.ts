import type { Project } from '@portent/project';

/** The rules and anomaly models that can raise alerts, each with its kind of entity. */
export function sourcesOf({ rules, models }: Project): { source: 'rule' | 'model'; name: string; entity: string }[] {
  return [
    ...[...rules.values()].map(({ name, stream }) => ({ source: 'rule' as const, name, entity: stream.entity.name })),
    ...[...models.values()].map(({ name, view }) => ({
      source: 'model' as const,
      name,
      entity: view.stream.entity.name,
    })),
  ];
}
