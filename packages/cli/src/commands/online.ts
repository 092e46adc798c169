// The commands of online scoring.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { limitOption, remoteCommand, wholeNumber } from '../flags.ts';

export function register(program: Command): void {
  const load = () => import('../predictions/experiments.ts');

  const ofHistory = ['entity', 'run', 'from', 'to'];
  remoteCommand(
    program,
    'predictions <model>',
    "List a model's predictions: those that stand, highest first, or their history",
  )
    .option('--entity <id>', "this entity's over time")
    .option('--run <id>', 'those that this run made')
    .option('--from <time>', 'those at or after this time')
    .option('--to <time>', 'those before this time')
    .addOption(new Option('--at <time>', 'those that stood at this time').conflicts(ofHistory))
    .addOption(
      new Option('--band <band>', 'those that stand in this band')
        .choices(['LOW', 'MEDIUM', 'HIGH'])
        .conflicts(ofHistory),
    )
    .addOption(limitOption())
    .action(async (name, flags) => (await import('../predictions/history.ts')).listPredictions(name, flags));

  const experiments = program
    .command('experiments')
    .description("Share a model's traffic among versions, and find the best");
  const add = (usage: string, description: string) => remoteCommand(experiments, usage, description);
  const ID = ['[id]', 'default: the newest', wholeNumber(1, 2_000_000_000)] as const;
  add('start <model>', 'Start an A/B split or a bandit')
    .argument('<arms...>', 'two or more versions, each with an optional weight: release=90 latest=10')
    .option('--bandit', 'move traffic to the better arms as outcomes come, by Thompson sampling')
    .addOption(
      new Option('--metric <metric>', 'a higher outcome wins, a lower one, or the prediction nearer to it')
        .choices(['reward', 'cost', 'error'])
        .default('reward'),
    )
    .addOption(new Option('--key <column>', "the invocations' column that names the entity").conflicts('bandit'))
    .option('--min-samples <count>', 'for each arm, before any verdict (default: 100)', wholeNumber(30, 1e9))
    .option('--confidence <share>', 'default: 0.95', share)
    .action(async (name, arms, flags) => (await load()).startExperiment(name, arms, flags));
  add('list <model>', "List a model's experiments").action(async (name, flags) =>
    (await load()).listExperiments(name, flags),
  );
  add('show <model>', "Show an experiment's counts, intervals and verdict")
    .argument(...ID)
    .action(async (name, id, flags) => (await load()).showExperiment(name, id, flags));
  add('stop <model>', 'Give all traffic back to the release')
    .argument(...ID)
    .action(async (name, id, flags) => (await load()).stopExperiment(name, id, flags));
  add('promote <model>', 'Release the winner, through the gates')
    .argument(...ID)
    .option('--reason <text>', "for the deployment log (default: the experiment's verdict)")
    .action(async (name, id, flags) => (await load()).promoteWinner(name, id, flags));
}

function share(text: string): number {
  if (Number(text) >= 0.8 && Number(text) <= 0.9999) return Number(text);
  throw new InvalidArgumentError('Expected a number from 0.8 to 0.9999.');
}
