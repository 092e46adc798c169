import { isBuiltIn } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { messageOf } from '@portent/errors';
import { checkInitialModels, checkModel, checkRole } from '@portent/inference';
import { objections, readReleases, readVersionFiles } from '@portent/model-registry';
import { declaredModels, type Project, roleOf } from '@portent/project';
import { parseRevision, storedRevisions } from '@portent/runtime';
import type { Notes } from './findings.ts';

/** The project that `up` would run: the file, unless the database has a reason to keep its own. */
export async function projectToRun(notes: Notes, file: Project | undefined, sql?: Sql): Promise<Project | undefined> {
  const [newest] = sql ? await storedRevisions(sql).rows(1) : [];
  if (!sql || !newest || newest.text === file?.text) return file;
  if (!file) return parseRevision(newest).project;
  const running = `"up" would run revision ${newest.revision}, and not this file`;
  const [startedWith] = await sql.query<{ text: string | null }>('SELECT text FROM runtime.started_with');
  if (startedWith.text === file.text) {
    notes.warning(`${running}: that was applied later. "portent apply" puts the file in force again.`);
    return parseRevision(newest).project;
  }

  let inForce: Project;
  try {
    inForce = parseRevision(newest).project;
  } catch {
    // The old project may name a variable that went away with it.
    return file;
  }
  const breaks = await objections(sql, inForce, file);
  if (breaks.length === 0) {
    notes.ok(`it differs from revision ${newest.revision}, and "up" will put it in force`);
    return file;
  }
  const fix = 'Undo that change, or use "portent apply --force --reason …".';
  notes.problem([`${running}, which would break a released model.`, ...breaks, fix].join('\n'));
  return inForce;
}

/** Loads and tries each released version, and each initial model that `up` would release. */
export async function checkModels(notes: Notes, project: Project, sql?: Sql, stopping?: AbortSignal): Promise<void> {
  const releases = sql ? await readReleases(sql) : new Map<string, null>();
  const declared = new Map(declaredModels(project).map((model) => [model.name, model]));
  for (const name of new Set([...declared.keys(), ...releases.keys()])) {
    if (stopping?.aborted) return;
    if (isBuiltIn(project.models.get(name))) continue;
    const about = notes.about(name);
    const version = releases.get(name);
    if (sql && version) {
      try {
        const [model, role] = [await readVersionFiles(sql, name, version), roleOf(project, name)];
        checkRole({ ...model, signature: await checkModel(model, role), version }, role);
        about.ok(`version ${version} loads, runs and fits the project`);
      } catch (error) {
        about.problem(`version ${version} is released, and fails: ${messageOf(error)}\nRelease another, or roll back.`);
      }
    } else if (declared.get(name)?.initial && !releases.has(name)) {
      await about.attempt(async () => {
        await checkInitialModels(project, [name]);
        about.ok('its initial model loads, runs and fits the project');
      });
    } else if (declared.has(name) && sql) {
      about.warning('no version is released. "portent models push" and "portent models promote" release one.');
    }
  }
}
