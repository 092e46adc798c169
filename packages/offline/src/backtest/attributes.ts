import type { Attributes } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { parseEntityRecord } from '@portent/ingestion';
import { attributesOf, type EntityKind, type Project, RETIRED } from '@portent/project';
import { readUserFile } from '@portent/project-files';
import { readEntityList } from '@portent/project-files/entity-list';
import type { Progress } from '@portent/terminal';

/**
 * Reads entities' attributes from a file in the form of the API's bulk upload. Without a file, every entity has the
 * defaults.
 */
export async function loadAttributes(
  project: Project,
  path: string | undefined,
  progress: Progress,
): Promise<(kind: EntityKind, entityId: string) => Attributes> {
  const kinds = [...project.entities.values()];
  const defaults = new Map(kinds.map((kind) => [kind, attributesOf(kind)]));
  const listed = new Map<string, Attributes>();
  const declares = (kind: EntityKind) => [...kind.attributes.keys()].some((name) => name !== RETIRED);
  const [described, ...others] = kinds.length === 1 ? kinds : kinds.filter(declares);
  if (path !== undefined) {
    if (!described || others.length > 0)
      throw new PortentError('invalid', '--attributes needs a project in which exactly one entity has attributes.');
    const { records, notes } = await readEntityList(project, described, { name: path, data: readUserFile(path) });
    for (const note of notes) progress.note(`${path}: ${note}`);
    for (const [index, record] of records.entries()) {
      try {
        const [entityId, change] = parseEntityRecord(project, described, record);
        const own = Object.entries(change).filter((entry): entry is [string, Attributes[string]] => entry[1] !== null);
        listed.set(entityId, attributesOf(described, Object.fromEntries(own)));
      } catch (error) {
        throw error instanceof PortentError
          ? new PortentError('invalid', `${path}, entity ${index + 1}: ${error.message}`)
          : error;
      }
    }
  }
  return (kind, entityId) => (kind === described ? listed.get(entityId) : undefined) ?? defaults.get(kind) ?? {};
}
