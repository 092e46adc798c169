import { Command } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { register as registerDetect } from './commands/detect.ts';
import { register as registerInit } from './commands/init.ts';
import { register as registerRead } from './commands/read.ts';

/** Each command's file declares its flags, and loads the code that does the work only when it runs. */
export function createProgram(): Command {
  const program = new Command('portent')
    .description('Watches a fleet of machines and says which one is about to fail.')
    .version(manifest.version)
    .exitOverride();
  registerRead(program);
  registerDetect(program);
  registerInit(program);
  return program;
}
