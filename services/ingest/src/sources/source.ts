import type { Project } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import type { Config } from '@portent/runtime/config';
import type { Intake } from '../intake/intake.ts';

/** One way for readings to get in. A source only moves bytes; the intake parses, cleans and logs them. */
export interface Source {
  name: string;
  /** Runs for each revision of the project. `intakes` has one for each stream, by its name. */
  start(runtime: Runtime, intakes: ReadonlyMap<string, Intake>): void | Promise<void>;
  /** Recognises the `topic` that this source gave to a dead letter, so that the letter can be replayed. */
  originOf?(topic: string, project: Project): { stream: string; keyBinds?: boolean; field?: string } | undefined;
  /** Tries the source's connection for `portent doctor`. An error that it throws is reported as a problem. */
  check?(report: CheckReport, config: Config, project?: Project): Promise<void>;
}

export type CheckReport = Record<'ok' | 'warning' | 'problem', (text: string) => void>;
