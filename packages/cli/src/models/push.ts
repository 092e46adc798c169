import { ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { namesInputs } from '@portent/project';
import { connect, printJson } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { manifestIn, publish, readVersion } from '@portent/uploads/publish-model';
import { promoteModel, type StageFlags } from './stages.ts';

export async function pushModel(
  name: string,
  source: string,
  flags: StageFlags & { manifest?: string },
): Promise<void> {
  if (flags.stage === 'draft' && (flags.force || flags.reason)) {
    throw new PortentError('invalid', '--force and --reason belong to a change of stage. Add --stage release.');
  }
  const client = connect(flags.url);
  const upload = await readVersion(manifestIn(source) ?? source, flags.manifest);
  const published = await publish(client, name, upload);
  if (!flags.json) console.log(`Published version ${published.version} of ${name} as a draft.`);
  if (published.files.length > 1)
    console.error(`It holds ${formatCount(published.files.length, 'file')} of models and weights.`);
  if (published.examples) console.error(`It reproduces the examples in ${published.examples.name}.`);
  const { features, stream } = await client.call(ROUTES.getModel, { params: { name } });
  if (features === null && stream === null) {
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
  if (flags.stage !== 'draft') return promoteModel(name, published.version, flags);
  if (flags.json) printJson(published);
}
