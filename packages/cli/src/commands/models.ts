import type { Stage } from '@portent/contracts';
import { type Command, Option } from 'commander';
import { durationText, limitOption, remoteCommand } from '../flags.ts';
import { registerRollout } from './rollout.ts';
import { registerRuns } from './runs.ts';

const STAGES: Stage[] = ['draft', 'staging', 'release', 'archived'];
const VERSION = 'a number, an alias, "release" or "latest"';

export function register(program: Command): void {
  const load = () => import('../models/stages.ts');
  const inspect = () => import('../models/inspect.ts');
  const marks = () => import('../models/marks.ts');
  const models = program.command('models').description('Publish, release, roll back and run models');
  const add = (usage: string, description: string) => remoteCommand(models, usage, description);
  const reason = () => new Option('--reason <text>', 'why, for the deployment log');
  const withStage = (command: Command, fallback: Stage) =>
    command
      .addOption(new Option('--stage <stage>', 'the stage to move it to').choices(STAGES).default(fallback))
      .option('--force', 'release even if a gate blocks it or lacks data; needs --reason')
      .addOption(reason());

  add('list [name]', "List the models, or one model's versions").action(async (name, flags) =>
    (await inspect()).listModels(name, flags),
  );
  add('show <name>', "Show a version's files, parameters, metrics and attachments")
    .argument('[version]', VERSION, 'latest')
    .action(async (name, version, flags) => (await inspect()).showVersion(name, version, flags));
  add('compare <name>', 'Show how two versions differ')
    .argument('[from]', VERSION, 'release')
    .argument('[to]', VERSION, 'latest')
    .action(async (name, from, to, flags) => (await inspect()).compareVersions(name, from, to, flags));
  add('log <name>', 'Show who deployed what and why, newest first').action(async (name, flags) =>
    (await inspect()).showLog(name, flags),
  );
  withStage(add('push <name>', 'Publish a version'), 'draft')
    .argument(
      '<file>',
      "a manifest or its folder, an .onnx file, or MLflow's models:/NAME/VERSION or models:/NAME@ALIAS",
    )
    .option('--manifest <file>', 'the manifest for an .onnx file or an MLflow version')
    .action(async (name, file, flags) => (await import('../models/push.ts')).pushModel(name, file, flags));
  withStage(add('promote <name>', 'Release a version, or move it to another stage'), 'release')
    .argument('<version>', VERSION)
    .action(async (name, reference, flags) => {
      const version = await (await marks()).versionNumber(flags.url, name, reference);
      return (await load()).promoteModel(name, version, flags);
    });
  add('pin <name>', 'Hold the release in place: no promotion, force or rollback changes it')
    .addOption(reason())
    .action(async (name, flags) => (await marks()).setPin(name, 'pin', flags));
  add('unpin <name>', 'Let the release change again')
    .addOption(reason())
    .action(async (name, flags) => (await marks()).setPin(name, 'unpin', flags));
  add('alias <name> <alias>', 'Give a version a name that can be moved to another')
    .argument('[version]', VERSION)
    .option('--remove', 'remove the alias')
    .addOption(reason())
    .action(async (name, alias, version, flags) => (await marks()).changeAlias(name, alias, version, flags));
  add('rollback <name>', 'Return to the version that was released before')
    .option('--force', 'even if its features have changed since; needs --reason')
    .addOption(reason())
    .action(async (name, flags) => (await load()).rollBackModel(name, flags));
  add('usage <name>', 'Show the volume, errors and latency of each version online')
    .option('--over <duration>', 'how far to look back', durationText, '1h')
    .action(async (name, flags) => (await import('../predictions/usage.ts')).showUsage(name, flags));
  registerRuns(add);
  registerRollout(add);

  remoteCommand(program, 'scores [model]', 'List anomaly scores, newest run first')
    .option('--entity <id>', "only this entity's")
    .option('--flagged', 'only those over their threshold')
    .option('--from <time>', 'of windows that start at or after this time')
    .option('--to <time>', 'of windows that start before this time')
    .addOption(limitOption())
    .action(async (name, flags) => (await import('../models/scores.ts')).listScores(name, flags));
}
