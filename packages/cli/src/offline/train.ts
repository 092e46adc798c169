import { ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { ReadOptions } from '@portent/files';
import type { Trained } from '@portent/offline/train';
import { connect, withProgress } from '@portent/terminal';
import { durationMs, type Parent, urlOption } from '../flags.ts';
import { readOptions, withReadFlags } from '../read-flags.ts';

export function addTrain(program: Parent): void {
  const command = program
    .command('train')
    .description('Fit a model of remaining life to readings and a log of failures, and write a project that runs it')
    .argument('[file...]', "sensor exports (default: a running Portent's stored readings)")
    .option(
      '--failures <file>',
      "a table of entity_id and time, and optionally end and cause (default: a running Portent's)",
    )
    .requiredOption(
      '--horizon <duration>',
      'the most remaining life to predict, and its unit, such as 125h or 30d',
      asWritten,
    )
    .option('--out <dir>', 'where to write portent.yaml, the model and report.html', './trained')
    .option('--project <file>', 'a project to add the model to, in a copy')
    .option('--stream <name>', "the project's stream to train on, if there are several")
    .addOption(urlOption())
    .option('--publish', 'also publish the model to the running Portent, as a draft')
    .option('--yes', 'agree to install scikit-learn in a private Python environment, if that is needed');
  withReadFlags(command).action(async (paths, flags) => {
    const { train } = await import('@portent/offline/train');
    const isRemote = paths.length === 0 || flags.publish || command.getOptionValueSource('url') === 'cli';
    const read = readOptions(flags);
    if (paths.length === 0) refuseUnusedFlags(read, flags.failures !== undefined);
    const options = {
      ...flags,
      paths,
      read,
      server: isRemote ? connect(flags.url) : undefined,
      mayInstall: flags.yes ?? false,
    };
    const trained = await withProgress((progress) => train(options, progress));
    console.log(
      `${trained.summary.map(({ label, value }) => `${label}: ${value}`).join(', ')}.\n\n${trained.headline}`,
    );
    for (const warning of trained.warnings) console.log(`Warning: ${warning}`);
    console.error(`\nThe project and the model are in ${flags.out}; open ${trained.paths.report} for the validation.`);
    if (flags.publish) await publishDraft(flags.url, trained);
    if (isRemote) await explainRelease(flags.url, trained, flags.project !== undefined);
    else console.error(`Try it:\n\n${trained.next.map((line) => `  ${line}`).join('\n')}`);
  });
}

function refuseUnusedFlags(read: ReadOptions, hasFailuresFile: boolean): void {
  const used = ['ignore', ...(hasFailuresFile ? ['timezone', 'dateOrder', 'encoding', 'start', 'step'] : [])];
  if (Object.entries(read).some(([name, value]) => value !== undefined && !used.includes(name)))
    throw new PortentError('invalid', 'The flags for reading files need a file: portent train FILE.');
}

/** The unit matters, so 48h must not become 2d. */
function asWritten(text: string): string {
  durationMs(text);
  return text;
}

async function publishDraft(url: string, { model, paths }: Trained): Promise<void> {
  const { publish, readVersion } = await import('@portent/uploads/publish-model');
  const { version } = await publish(connect(url), model, await readVersion(paths.manifest));
  console.log(
    `Published version ${version} of ${model} as a draft. To release it: portent models promote ${model} ${version}`,
  );
}

async function explainRelease(url: string, { view, paths }: Trained, isWhole: boolean): Promise<void> {
  const { items } = await connect(url).call(ROUTES.listViews, { query: { limit: 1000 } });
  if (isWhole)
    console.error(
      `To bring the running project up to it: portent apply --project ${paths.project}, then portent backfill`,
    );
  else if (!items.some(({ name }) => name === view))
    console.error(
      `The running project lacks the model's features. ${paths.project} has them, but of that project only the streams. ` +
        'Train with --project FILE to get a whole project to apply.',
    );
}
