import type { ProjectRevision } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { Listing } from '@portent/database';
import type { Project, Stream } from '@portent/project';
import { parseAppliedProject, parseStreamsOf } from '@portent/project-files';

/** Why going from one project to the other would break a released model; empty when it would not. */
export type Objections = (sql: Sql, before: Project, after: Project) => Promise<string[]>;

export interface Revision {
  revision: number;
  project: Project;
}

export interface Start extends Revision {
  /** Set when the project in force is not the file's: why not, or nothing if another was applied since. */
  passedOver?: string[];
}

const EARLIER_PROJECTS = 20;

export type StoredRevision = Omit<ProjectRevision, 'applied_at'> & { applied_at: Date; text: string };

export function withProjectLock<Result>(database: Database, work: (sql: Sql) => Promise<Result>): Promise<Result> {
  return database.exclusively('project', work);
}

export function storedRevisions(sql: Sql): Listing<StoredRevision> {
  return new Listing(sql, 'runtime.projects', { by: 'revision' });
}

/** The caller holds the project's lock. */
export async function addRevision(
  sql: Sql,
  { text, origin, forced, reason }: Omit<StoredRevision, 'revision' | 'applied_at'>,
): Promise<number> {
  const [{ revision }] = await sql.query<{ revision: number }>(
    `INSERT INTO runtime.projects SELECT coalesce(max(revision), 0) + 1, $1, $2, $3, $4 FROM runtime.projects
     RETURNING revision`,
    [text, origin, forced, reason],
  );
  return revision;
}

export function parseRevision({ revision, text }: StoredRevision): Revision {
  return { revision, project: parseAppliedProject(text, `revision ${revision} of the project`) };
}

/**
 * A file that has changed since the last start becomes a new revision. One that has not leaves the newest revision in
 * force, so that a restart never undoes `portent apply`.
 */
export function revisionToStart(database: Database, file: Project, objections?: Objections): Promise<Start> {
  return withProjectLock(database, async (sql) => {
    const newest = await storedRevisions(sql).first();
    const [startedWith] = await sql.query<{ text: string | null }>('SELECT text FROM runtime.started_with');
    if (newest && newest.text !== file.text) {
      if (startedWith.text === file.text) return { ...parseRevision(newest), passedOver: [] };
      const inForce = tryToParse(newest);
      const passedOver = inForce && (await objections?.(sql, inForce.project, file));
      if (inForce && passedOver?.length) return { ...inForce, passedOver };
    }
    await sql.query('UPDATE runtime.started_with SET text = $1', [file.text]);
    if (newest?.text === file.text) return { revision: newest.revision, project: file };
    const revision = await addRevision(sql, { text: file.text, origin: 'start', forced: false, reason: null });
    return { revision, project: file };
  });
}

/** The last few before a revision, newest first. One that can no longer be read whole has only its streams and views. */
export async function projectsBefore(sql: Sql, revision: number): Promise<Project[]> {
  const earlier = await storedRevisions(sql).add('revision < ?', revision).rows(EARLIER_PROJECTS);
  return earlier.flatMap((stored) => {
    try {
      return tryToParse(stored)?.project ?? parseStreamsOf(stored.text, `revision ${stored.revision} of the project`);
    } catch {
      return [];
    }
  });
}

/** The streams that earlier projects had and this one lacks, each with the newest project that had it. */
export function formerStreams(project: Project, earlier: Project[]): Map<Stream, Project> {
  const all = earlier
    .toReversed()
    .flatMap((old) => [...old.streams].map(([name, stream]) => [name, [stream, old]] as const));
  return new Map([...new Map(all)].flatMap(([name, entry]) => (project.streams.has(name) ? [] : [entry])));
}

/** The project that was in force at a past time. */
export async function projectAt(sql: Sql, at: string): Promise<Project | undefined> {
  const text = 'SELECT * FROM runtime.projects WHERE applied_at <= $1 ORDER BY revision DESC LIMIT 1';
  const [stored] = await sql.query<StoredRevision>(text, [at]);
  return stored && tryToParse(stored)?.project;
}

/** The old project may name a variable that went away with it. */
function tryToParse(stored: StoredRevision): Revision | undefined {
  try {
    return parseRevision(stored);
  } catch {
    return undefined;
  }
}
