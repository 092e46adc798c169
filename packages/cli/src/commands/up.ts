import { DEFAULT_PORT } from '@portent/server/defaults';
import type { Command } from 'commander';
import { dataDirOption, projectOption, wholeNumber } from '../flags.ts';

export function register(program: Command): void {
  program
    .command('up')
    .description('Run the platform, or one of its services')
    .addOption(projectOption())
    .option(
      '--port <number>',
      'of the API and console; gRPC takes the next, and 0 any free one',
      wholeNumber(0, 65535),
      DEFAULT_PORT,
    )
    .option('--host <address>', 'where to listen; any but loopback needs API keys', '127.0.0.1')
    .addOption(dataDirOption())
    .option('--only <service>', 'run one service; needs KAFKA_BROKERS and DATABASE_URL')
    .action(async (flags) => (await import('../operations/up.ts')).runUp(flags));
}
