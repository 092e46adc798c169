import { MAX_MODEL_BYTES, MAX_MODEL_FILES, type Manifest } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { type ModelFile, weightNameOf, YamlSource } from '@portent/project';
import { weightsOf } from '@portent/project-files';
import { z } from 'zod';
import { recordOf, shortened } from './record.ts';
import { parseReference } from './reference.ts';
import { MlflowServer } from './server.ts';

const VersionAnswer = z.object({
  model_version: z.object({
    name: z.string(),
    version: z.coerce.string(),
    status: z.string(),
    description: z.string().optional(),
    run_id: z.string().optional(),
    source: z.string().optional(),
  }),
});
const Descriptor = z.object({
  flavors: z.looseObject({ onnx: z.object({ data: z.string() }).optional() }),
});

type Version = z.infer<typeof VersionAnswer>['model_version'];

export interface Imported {
  /** The ONNX file, then its weights. */
  files: ModelFile[];
  facts: Pick<Manifest, 'description' | 'source' | 'parameters' | 'metrics'>;
}

/** Fetches a registered ONNX version, with what its run recorded. */
export async function importFromMlflow(
  text: string,
  environment: Record<string, string | undefined>,
  note: (message: string) => void,
): Promise<Imported> {
  const reference = parseReference(text);
  const registry = new MlflowServer(environment, ['MLFLOW_REGISTRY_URI', 'MLFLOW_TRACKING_URI']);
  const tracking = new MlflowServer(environment, ['MLFLOW_TRACKING_URI', 'MLFLOW_REGISTRY_URI']);
  // An alias is resolved once, so that all files are of one version even if it moves meanwhile.
  const route = 'alias' in reference ? 'registered-models/alias' : 'model-versions/get';
  const { model_version: version } = await registry.ask(route, reference, VersionAnswer);
  const uri = `models:/${version.name}/${version.version}`;
  if (version.status !== 'READY')
    throw new PortentError(
      'conflict',
      `${uri} is ${quote(version.status)} in MLflow. Only a READY version can be imported.`,
    );

  const files = await download(registry, version, uri);
  return {
    files,
    facts: {
      description: version.description ? shortened(version.description) : undefined,
      source: `${uri} at ${registry.address}`,
      ...(await recordOf(tracking, version, note)),
    },
  };
}

/** The server reads each file from whichever store it keeps artifacts in, so no client of that store is needed here. */
async function download(server: MlflowServer, { name, version }: Version, uri: string): Promise<ModelFile[]> {
  let bytesLeft = MAX_MODEL_BYTES;
  const tooLarge = () =>
    new PortentError(
      'too-large',
      `${uri} is over the limit of ${MAX_MODEL_FILES} files and ${MAX_MODEL_BYTES / 2 ** 20} MB.`,
    );
  async function fetchFile(path: string): Promise<ModelFile> {
    const data = await server.get('/model-versions/get-artifact', { name, version, path }, bytesLeft).catch((error) => {
      throw error instanceof PortentError
        ? new PortentError(error.kind, `Cannot download ${quote(path)} of ${uri}. ${error.message}`)
        : error;
    });
    if (!data) throw tooLarge();
    bytesLeft -= data.length;
    return { name: path, data };
  }

  const { flavors } = new YamlSource(`MLmodel of ${uri}`, (await fetchFile('MLmodel')).data).parse(Descriptor);
  if (!flavors.onnx) {
    throw new PortentError(
      'invalid',
      `${uri} holds no ONNX model, only ${quote(Object.keys(flavors))}. Convert it, and log it with mlflow.onnx.log_model.`,
    );
  }
  const model = await fetchFile(flavors.onnx.data);
  const weights = weightsOf(model);
  if (weights.length >= MAX_MODEL_FILES) throw tooLarge();
  const files = [model];
  for (const path of weights) files.push(await fetchFile(weightNameOf(model.name, path)));
  return files;
}
