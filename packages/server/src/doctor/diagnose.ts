import { existsSync } from 'node:fs';
import { ROUTES, type ViewCheck } from '@portent/contracts';
import { messageOf, PortentError } from '@portent/errors';
import { connect } from '@portent/terminal';
import { type Finding, Notes } from './findings.ts';
import { checkRunning } from './running.ts';

const STATUS_TIMEOUT_MS = 30_000;

export interface DoctorOptions {
  url: string;
  project: string;
  dataDir: string;
  host: string;
  sample: number;
  seed?: number;
}

/** Checks whichever there is of a setup on this machine and a running Portent. `isGiven` tells flags from their defaults. */
export async function diagnose(
  flags: DoctorOptions,
  isGiven: (flag: keyof DoctorOptions) => boolean,
): Promise<{ findings: Finding[]; views: ViewCheck[] }> {
  const client = connect(flags.url);
  // Not AbortSignal.timeout: when a port hangs up at once, fetch may never settle, and only a timer keeps Node running.
  const waiting = new AbortController();
  const timer = setTimeout(() => waiting.abort(new Error('it did not answer in time')), STATUS_TIMEOUT_MS);
  const answer = await client.call(ROUTES.status, { signal: waiting.signal }).then(
    (status) => ({ status, error: undefined }),
    (error: unknown) => ({ status: undefined, error }),
  );
  clearTimeout(timer);
  const isAbsent = answer.error instanceof PortentError && answer.error.details.unreachable === true;
  const expectsNone = isAbsent && !isGiven('url');

  const findings: Finding[] = [];
  const notes = new Notes(findings, 'services');
  const hasProject = expectsNone || isGiven('project') || existsSync(flags.project);
  const { DATABASE_URL, KAFKA_BROKERS } = process.env;
  // A Portent that is named by --url may have nothing to do with what lies around here.
  const hasSetup = !isGiven('url') && (hasProject || DATABASE_URL || KAFKA_BROKERS || existsSync(flags.dataDir));
  if (hasSetup || isGiven('project') || isGiven('dataDir') || isGiven('host')) {
    const { checkSetup } = await import('./setup.ts');
    await checkSetup(notes, { ...flags, project: hasProject ? flags.project : undefined });
  }

  let views: ViewCheck[] = [];
  if (answer.status) {
    const running = await notes.attempt(() => checkRunning(client, answer.status, flags));
    findings.push(...(running?.findings ?? []));
    views = running?.views ?? [];
  } else if (expectsNone) {
    notes.ok(`none is running at ${flags.url}, so none was checked; --url names another address`);
  } else if (answer.error instanceof PortentError) {
    notes.problem(`${answer.error.message}${isAbsent ? ' Start it with "portent up", or correct --url.' : ''}`);
  } else {
    notes.problem(`${flags.url} gave no status: ${messageOf(answer.error)}. Check --url, and the gateway's log.`);
  }

  return { findings, views };
}
