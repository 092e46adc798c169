import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ApplyRequest, ApplyResult } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import { definitionOfView } from '@portent/feature-store';
import { changesBetween, declaredModels, type Project, parseProject } from '@portent/project';
import { environmentVariables } from '@portent/project-files';
import { addRevision, type Peers, parseRevision, storedRevisions, withProjectLock } from '@portent/runtime';
import { versionsOf } from '../versions.ts';
import { objections } from './breaks.ts';

const WAIT_MS = 30_000;
const WAIT_POLL_MS = 100;

/** Answers once every running service has changed over, so that what is sent afterwards meets the new project. */
export async function applyProject(database: Database, peers: Peers, request: ApplyRequest): Promise<ApplyResult> {
  const { dry_run, base_revision, force, reason = null } = request;
  if (force && !reason?.trim())
    throw new PortentError('invalid', 'A forced change needs a reason, which is kept with its revision.');
  const after = parseProject(request.text, basename(request.file), environmentVariables());

  const result = await withProjectLock(database, async (sql) => {
    const { revision, project: before } = parseRevision((await storedRevisions(sql).rows(1))[0]);
    if (base_revision !== undefined && base_revision !== revision)
      throw new PortentError('conflict', `Revision ${revision} was applied meanwhile. Look at the difference again.`);
    const initial: ApplyResult['initial'] = [];
    for (const { name, initial: manifest } of declaredModels(after)) {
      if (manifest && !(await versionsOf(sql, name).first())) initial.push({ model_id: name, manifest });
    }
    const breaks = await objections(sql, before, after);
    const plan = {
      changes: changesBetween(before.text, after.text),
      breaks,
      redefined: redefined(before, after),
      initial,
    };
    if (dry_run || after.text === before.text) return { applied: false, revision, ...plan };
    if (breaks.length > 0 && !force) {
      throw new PortentError(
        'conflict',
        `${breaks.join(' ')} Add the new features under other names and release a version that takes them, or force the change and give a reason.`,
        plan,
      );
    }
    const forced = breaks.length > 0;
    return {
      applied: true,
      revision: await addRevision(sql, { text: after.text, origin: 'apply', forced, reason }),
      ...plan,
    };
  });
  return { ...result, waiting_for: dry_run ? [] : await untilInForce(peers, result.revision) };
}

async function untilInForce(peers: Peers, revision: number): Promise<string[]> {
  for (const deadlineMs = Date.now() + WAIT_MS; ; await sleep(WAIT_POLL_MS)) {
    const behind = (await peers.alive()).filter((instance) => instance.revision < revision);
    if (behind.length === 0 || Date.now() > deadlineMs)
      return behind.map(({ service, url, error }) => `${service} at ${url}${error ? `: ${error}` : ''}`);
  }
}

function redefined(before: Project, after: Project): string[] {
  const definitionsOf = ({ streams, views }: Project) =>
    new Map([
      ...[...streams.values()].flatMap(({ name, fields, measured }) =>
        fields.slice(measured.length).map((field) => [`${name}.${field.name}`, field.id] as const),
      ),
      ...[...views].map(([name, view]) => [name, JSON.stringify(definitionOfView(view))] as const),
    ]);
  const known = definitionsOf(before);
  return [...definitionsOf(after)].filter(([name, definition]) => known.get(name) !== definition).map(([name]) => name);
}
