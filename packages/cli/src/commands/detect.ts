import type { Command } from 'commander';
import { addReadFlags, type ReadFlags, readOptions } from '../read-flags.ts';

interface DetectFlags extends ReadFlags {
  learn?: string;
  out: string;
}

export function register(program: Command): void {
  const command = program
    .command('detect')
    .description('Find anomalies in sensor files, with no project and no model')
    .argument('<file...>', 'sensor exports')
    .option(
      '--learn <rows|duration>',
      'the start of each entity that counts as normal, such as 400 or 2d (default: a day and at least 200 readings; ' +
        'less if the recording is short)',
    )
    .option('--out <dir>', 'where to write scores.csv, alerts.jsonl and report.html', './portent-out');
  addReadFlags(command).action(async (paths: string[], flags: DetectFlags) => {
    const { runDetect } = await import('../offline/detect.ts');
    await runDetect(paths, { learn: flags.learn, outDir: flags.out, read: readOptions(flags) });
  });
}
