import { PortentError } from '@portent/errors';
import type { Finding } from '@portent/server';
import { type DoctorOptions, diagnose } from '@portent/server/doctor';
import { printJson } from '@portent/terminal';
import { plainText } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

const LEVEL_WIDTH = 9;

export async function runDoctor(flags: DoctorOptions & RemoteFlags, isGiven: (flag: string) => boolean): Promise<void> {
  const { findings, views } = await diagnose(flags, isGiven);
  if (flags.json) printJson({ findings, views });
  else for (const finding of findings) print(finding);
  const subjects = new Set(findings.filter(({ level }) => level === 'problem').map(({ subject }) => subject));
  if (subjects.size > 0) throw new PortentError('failed', `Found problems with ${[...subjects].join(', ')}.`);
}

function print({ level, subject, text }: Finding): void {
  const lines = `${subject}: ${text}`.split('\n').map(plainText);
  console.log(level.padEnd(LEVEL_WIDTH) + lines.join(`\n${' '.repeat(LEVEL_WIDTH)}`));
}
