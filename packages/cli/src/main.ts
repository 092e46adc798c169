import { CommanderError } from '@commander-js/extra-typings';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { addDetect } from './offline/analysis.ts';
import { programOf } from './root.ts';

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
  // The other commands load every route's schema, which takes longer than `detect` needs for a small file.
  const program =
    process.argv[2] === 'detect' ? programOf({ '': [addDetect] }) : (await import('./program.ts')).createProgram();
  await Promise.race([program.parseAsync(), stranded]);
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
