import type { Alert } from '@portent/contracts';
import type { Project } from '@portent/project';

export type Origin = Pick<Alert, 'entity' | 'source' | 'rule' | 'flagged_by'> & { stream: string };

/** Says what has left the project, if nothing in it can end an entity's alert of this origin any more. */
export function removalOf(project: Project, { entity, source, rule, flagged_by, stream }: Origin): string | undefined {
  if (!project.entities.has(entity)) return `The entity ${entity} is no longer in the project`;
  if (source === 'rule') {
    const current = project.rules.get(String(rule))?.stream;
    if (!current) return `The rule ${rule} is no longer in the project`;
    if (current.name !== stream || current.entity.name !== entity) return `The rule ${rule} now reads other readings`;
  }
  if (source === 'model') {
    const isScoring = (name: string) => project.models.get(name)?.view.stream.entity.name === entity;
    if (!flagged_by.some(isScoring)) return `The project no longer has the model ${flagged_by.join(' or ')}`;
  }
  if (source === 'system' && project.streams.get(stream)?.entity.name !== entity)
    return `The stream ${stream} is no longer in the project`;
  return undefined;
}
