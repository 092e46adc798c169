// The subcommands of `portent models` that publish and release versions.
import { Option } from '@commander-js/extra-typings';
import { type CanaryReport, namesInputs, ROUTES, type ShadowReport, Stage } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { actor, connect, printJson, printResult } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { type Parent, type RemoteFlags, remoteCommand, wholeNumber } from '../flags.ts';
import { printGates } from './gates.ts';
import { chosenVersion, VERSION_HELP, versionNumber } from './versions.ts';

interface StageFlags extends RemoteFlags {
  stage: Stage;
  force?: boolean;
  reason?: string;
}

const REASON = ['--reason <text>', 'why, for the deployment log'] as const;

export function addReleaseCommands(models: Parent): void {
  const staged = <Usage extends string>(usage: Usage, description: string, stage: Stage) =>
    remoteCommand(models, usage, description)
      .addOption(new Option('--stage <stage>', 'the stage to move it to').choices(Stage.options).default(stage))
      .option('--force', 'release even if a gate blocks it or lacks data; needs --reason')
      .option(...REASON);

  staged('push <name>', 'Publish a version', 'draft')
    .argument(
      '<file>',
      "a manifest or its folder, an .onnx file, or MLflow's models:/NAME/VERSION or models:/NAME@ALIAS",
    )
    .option('--manifest <file>', 'the manifest for an .onnx file or an MLflow version')
    .action(push);

  staged('promote <name>', 'Release a version, or move it to another stage', 'release')
    .argument('<version>', VERSION_HELP)
    .action(async (name, reference, flags) => promote(name, await versionNumber(flags.url, name, reference), flags));

  const pins = {
    pin: 'Hold the release in place: no promotion, force or rollback changes it',
    unpin: 'Let the release change again',
  };
  for (const action of ['pin', 'unpin'] as const) {
    remoteCommand(models, `${action} <name>`, pins[action])
      .option(...REASON)
      .action(async (name, { url, json, reason }) => {
        const model = await connect(url).call(ROUTES[action], { params: { name }, body: { reason, actor: actor() } });
        const pinned = `Version ${model.released_version} of ${name} stays released until it is unpinned.`;
        printResult(model, json, model.pinned ? pinned : `The release of ${name} is not pinned now.`);
      });
  }

  remoteCommand(models, 'alias <name> <alias>', 'Give a version a name that can be moved to another')
    .argument('[version]', VERSION_HELP)
    .option('--remove', 'remove the alias')
    .option(...REASON)
    .action(async (name, alias, reference, { url, json, reason, remove = false }) => {
      if (remove === (reference !== undefined))
        throw new PortentError('invalid', 'Give either the version that the alias should name, or --remove.');
      const params = { name, alias };
      const note = { reason, actor: actor() };
      const version = await chosenVersion(url, name, reference);
      const model = await (version === undefined
        ? connect(url).call(ROUTES.removeAlias, { params, query: note })
        : connect(url).call(ROUTES.setAlias, { params, body: { ...note, version } }));
      printResult(
        model,
        json,
        `The alias ${alias} of ${name} ${remove ? 'is removed' : `now names version ${version}`}.`,
      );
    });

  remoteCommand(models, 'rollback <name>', 'Return to the version that was released before')
    .option('--from-version <number>', 'refuse unless this version is the released one', wholeNumber(1, 2 ** 31 - 1))
    .option('--force', 'even if its features have changed since; needs --reason')
    .option(...REASON)
    .action(async (name, { url, json, force, reason, fromVersion }) => {
      const body = { from_version: fromVersion, force, reason, actor: actor() };
      const released = await connect(url).call(ROUTES.rollBack, { params: { name }, body });
      printResult(released, json, `Version ${released.version} of ${name} is released again.`);
    });
}

async function push(name: string, source: string, flags: StageFlags & { manifest?: string }): Promise<void> {
  if (flags.stage === 'draft' && (flags.force || flags.reason)) {
    throw new PortentError('invalid', '--force and --reason belong to a change of stage. Add --stage release.');
  }
  const { manifestIn, publish, readVersion } = await import('@portent/uploads/publish-model');
  const client = connect(flags.url);
  const upload = await readVersion(manifestIn(source) ?? source, flags.manifest);
  const published = await publish(client, name, upload);
  if (!flags.json) console.log(`Published version ${published.version} of ${name} as a draft.`);
  if (published.files.length > 1)
    console.error(`It holds ${formatCount(published.files.length, 'file')} of models and weights.`);
  if (published.examples) console.error(`It reproduces the examples in ${published.examples.name}.`);
  const { features, stream, entity } = await client.call(ROUTES.getModel, { params: { name } });
  if (features === null && stream === null && entity === null) {
    const path = namesInputs(upload.manifest) ? `/api/v1/models/${name}/invocations` : `/v2/models/${name}/infer`;
    console.error(`The project gives ${name} no view or stream to score. Once released, it answers at POST ${path}.`);
    console.error(
      `To score a view with it, add "${name}: { features: VIEW, schedule: every window }" under "models", and apply.`,
    );
  } else if (features !== null && !namesInputs(upload.manifest)) {
    console.error(
      'Without a manifest that names its input features, this version cannot be released. Push it again with --manifest.',
    );
  }
  if (flags.stage !== 'draft') return promote(name, published.version, flags);
  if (flags.json) printJson(published);
}

async function promote(name: string, version: number, { url, json, stage, force, reason }: StageFlags): Promise<void> {
  const changed = await connect(url)
    .call(ROUTES.promote, { params: { name, version }, body: { stage, force, reason, actor: actor() } })
    .catch((error) => {
      if (!(error instanceof PortentError && 'canary' in error.details)) throw error;
      const { canary, shadow } = error.details as { canary: CanaryReport | null; shadow: ShadowReport | null };
      const reports = [canary, shadow].filter((report) => report !== null);
      if (json) printJson({ canary, shadow });
      else for (const report of reports) printGates(report);
      const override = `portent models promote ${name} ${version} --force --reason "…"`;
      const failed = reports.filter(({ verdict }) => verdict !== 'passed' && verdict !== 'warned');
      const refusal = `Version ${version} was not released. To release it all the same: ${override}`;
      throw new PortentError('conflict', [...failed.map(({ summary }) => summary), refusal].join('\n'));
    });
  if (json) return printJson(changed);
  if (changed.canary) {
    printGates(changed.canary);
    console.log(changed.canary.summary);
  } else if (stage === 'release') console.error('Not checked: no gate has compared it with a released version.');
  console.log(`Version ${version} of ${name} is now ${stage === 'release' ? 'released' : `at the stage ${stage}`}.`);
}
