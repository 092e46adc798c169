import { CommanderError } from '@commander-js/extra-typings';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { createProgram } from './program.ts';

const FAILED = 1;
const UNUSABLE_INPUT = 2;

// A reader such as `head` may close the pipe early; that is no failure.
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE') process.exit(0);
  throw error;
});

// Node's fetch never settles if the other side hangs up as soon as it has connected, and the process would end in silence.
const stranded = new Promise((_, reject) =>
  process.once('beforeExit', () =>
    reject(new PortentError('unavailable', 'The connection closed without an answer.', { unreachable: true })),
  ),
);

try {
  await Promise.race([createProgram().parseAsync(), stranded]);
} catch (error) {
  process.exitCode = report(error);
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : UNUSABLE_INPUT;
  if (!(error instanceof PortentError)) {
    console.error(`portent: ${error instanceof Error ? error.stack : messageOf(error)}`);
    return FAILED;
  }
  const advice = error.details.unreachable ? ' Start it with "portent up", or name its address with --url.' : '';
  console.error(`portent: ${error.message}${advice}`);
  return ['invalid', 'not-found', 'too-large', 'unsupported'].includes(error.kind) ? UNUSABLE_INPUT : FAILED;
}
