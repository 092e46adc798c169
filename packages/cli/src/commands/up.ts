import type { Command } from 'commander';
import { DEFAULT_PORT, projectOption, wholeNumber } from '../flags.ts';

export function register(program: Command): void {
  program
    .command('up')
    .description('Run the platform, or one of its services')
    .addOption(projectOption())
    .option('--port <number>', 'the port of the API; 0 takes any free one', wholeNumber(0, 65535), DEFAULT_PORT)
    .option('--host <address>', 'where to listen; any but loopback needs API keys', '127.0.0.1')
    .option('--data-dir <folder>', 'where the embedded Postgres keeps its data, without DATABASE_URL', './.portent')
    .option('--only <service>', 'run one service; needs KAFKA_BROKERS and DATABASE_URL')
    .action(async (flags) => (await import('../platform/up.ts')).runUp(flags));
}
