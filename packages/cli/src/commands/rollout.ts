// The subcommands of `portent models` that try candidates and watch released models.
import { type Command, Option } from 'commander';
import { duration, limitOption } from '../flags.ts';

export type Add = (usage: string, description: string) => Command;

export function registerRollout(add: Add): void {
  const gates = () => import('../models/gates.ts');
  const runs = () => import('../models/runs.ts');
  const drift = () => import('../models/drift.ts');
  const by = () => new Option('--by <attribute>', 'also give each value of this attribute apart');
  // The program has a --version of its own, so a version is always an argument.
  const VERSION = 'a number, an alias, "release" or "latest"';

  add('canary <name>', 'Compare a version with the released one, and release nothing')
    .argument('[version]', VERSION, 'latest')
    .option('--training-set <id>', 'use its rows in place of recent ones')
    .option('--label <name>', 'the field of the labels, or the column of the set, that marks faults')
    .action(async (name, version, flags) => (await gates()).runCanary(name, version, flags));
  add('shadow <name>', 'Run a version beside the released ones, raising no alerts')
    .argument('[version]', `${VERSION} (default: "latest")`)
    .option('--for <duration>', "how long, by the stream's clock (default: the project's, a week)", duration)
    .addOption(new Option('--stop', 'stop the shadow that is running').conflicts('for'))
    .action(async (name, version, flags) => (await gates()).runShadow(name, version, flags));
  add('gates <name>', 'Show the reports of canaries and shadows, newest first')
    .argument('[version]', VERSION)
    .addOption(limitOption())
    .action(async (name, version, flags) => (await gates()).listGates(name, version, flags));

  add('resume <name>', 'End a pause, and take the scores that leapt as normal').action(async (name, flags) =>
    (await runs()).resumeModel(name, flags),
  );

  add('drift <name>', 'Compare recent features and scores with those of training')
    .argument('[version]', `${VERSION} (default: "release")`)
    .option('--over <duration>', "how far to look back (default: the project's, a day)", duration)
    .option('--to <time>', "the end of that span (default: the stream's clock)")
    .addOption(by())
    .action(async (name, version, flags) => (await drift()).showDrift(name, version, flags));
  add('accuracy <name>', 'Compare past scores, or a predicted field, with the labels that have come')
    .argument('[version]', `${VERSION} (default: whichever was released)`)
    .option('--labels <name>', 'which labels, where there are several')
    .option('--field <name>', 'their field that marks faults or has the true value, where there are several')
    .option('--within <duration>', 'how old a score may be at its label (default: until the next is due)', duration)
    .option('--from <time>', 'only labels at or after this time')
    .option('--to <time>', 'only labels before this time')
    .addOption(by())
    .action(async (name, version, flags) => (await drift()).showAccuracy(name, version, flags));
  add('thresholds <name>', 'Suggest rule thresholds for each cohort, from the training profile')
    .argument('[version]', `${VERSION} (default: "release")`)
    .action(async (name, version, flags) => (await drift()).showThresholds(name, version, flags));
  add('retrain <name>', "Call the model's trainer now").action(async (name, flags) =>
    (await runs()).retrainModel(name, flags),
  );
  add('retrainings <name>', 'List retrainings, and what came of them')
    .addOption(limitOption())
    .action(async (name, flags) => (await runs()).listRetrainings(name, flags));
}
