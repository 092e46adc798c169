import { forEachYielding, IdTable } from '@portent/collections';
import type { Attributes } from '@portent/contracts';
import { GroupCommit, type Sql } from '@portent/database';
import { attributesOf, cohortIn, type EntityKind, type Project } from '@portent/project';

interface Kind {
  ids: IdTable;
  /** The entry of each slot. Entities with equal attributes share an entry, which keeps a large fleet small. */
  entities: Entry[];
  entries: Map<string, Entry>;
  cohorts: Map<string, Attributes>;
  unknown: Entry;
}

interface Entry {
  own: Attributes;
  resolved?: Attributes;
  /** The cohorts that `resolved` was made with. */
  resolvedWith?: Kind['cohorts'];
}

/** Every entity's attributes in memory, for code that needs them for each reading. */
export class EntityDirectory {
  readonly #kinds = new Map<string, Kind>();
  readonly #refreshes = new GroupCommit<null>(() => this.#load());
  #version = -1;

  constructor(
    readonly sql: Sql,
    readonly project: Project,
  ) {
    for (const name of project.entities.keys()) {
      this.#kinds.set(name, {
        ids: new IdTable(),
        entities: [],
        entries: new Map(),
        cohorts: new Map(),
        unknown: { own: {} },
      });
    }
  }

  /** Loads every change that was acknowledged before the call. Without changes, this is one small query. */
  refresh(): Promise<void> {
    return this.#refreshes.add([null]);
  }

  /** Rises with each refresh that brought a change. */
  get version(): number {
    return this.#version;
  }

  attributesOf(kind: EntityKind, entityId: string): Attributes {
    // The backlog of a removed stream may be of a kind that has gone with it.
    if (!this.#kinds.has(kind.name)) return attributesOf(kind, {}, new Map());
    const { ids, entities, cohorts, unknown } = this.#kind(kind);
    const slot = ids.find(entityId);
    const entry = slot < 0 ? unknown : entities[slot];
    if (!entry.resolved || entry.resolvedWith !== cohorts) {
      entry.resolved = attributesOf(kind, entry.own, cohorts);
      entry.resolvedWith = cohorts;
    }
    return entry.resolved;
  }

  cohortOf(kind: EntityKind, entityId: string): string | null {
    return cohortIn(kind, this.attributesOf(kind, entityId));
  }

  /** Use this only for a kind with `unknown: quarantine`. For other kinds the directory does not hold every entity. */
  isKnown(kind: EntityKind, entityId: string): boolean {
    return this.#kind(kind).ids.find(entityId) >= 0;
  }

  /** The cohorts that were set through the API. */
  cohortsOf(kind: EntityKind): ReadonlyMap<string, Attributes> {
    return this.#kind(kind).cohorts;
  }

  #kind({ name }: EntityKind): Kind {
    return this.#kinds.get(name) as Kind;
  }

  async #load(): Promise<void> {
    const [{ version }] = await this.sql.query<{ version: number }>(
      'SELECT version FROM feature_store.attribute_version',
    );
    if (version === this.#version) return;
    for (const [name, kind] of this.#kinds) {
      const needsAll = this.#version < 0 && this.project.entities.get(name)?.unknown === 'quarantine';
      const entities = await this.sql.query<{ entity_id: string; json: string }>(
        'SELECT entity_id, attributes::text AS json FROM feature_store.entities WHERE entity = $1 AND version > $2',
        [name, needsAll ? -1 : Math.max(0, this.#version)],
      );
      const cohorts = await this.sql.query<{ cohort: string; attributes: Attributes }>(
        'SELECT cohort, attributes FROM feature_store.cohorts WHERE entity = $1',
        [name],
      );
      await forEachYielding(entities, ({ entity_id, json }) => {
        const entry = kind.entries.get(json) ?? { own: JSON.parse(json) };
        kind.entries.set(json, entry);
        kind.entities[kind.ids.slotOf(entity_id)] = entry;
      });
      // Attributes that keep changing would otherwise pile up here.
      if (kind.entries.size > 2 * kind.ids.size) kind.entries.clear();
      kind.cohorts = new Map(cohorts.map(({ cohort, attributes }) => [cohort, attributes]));
    }
    this.#version = version;
  }
}
