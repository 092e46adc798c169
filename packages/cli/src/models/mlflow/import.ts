import { MAX_MODEL_BYTES, MAX_MODEL_FILES, MAX_TEXT_LENGTH, type Manifest } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { type ModelFile, weightNameOf, weightsOf, YamlSource } from '@portent/project';
import { z } from 'zod';
import { parseReference } from './reference.ts';
import { MlflowServer } from './server.ts';

const Parameters = z.array(z.object({ key: z.string(), value: z.string().default('') })).default([]);
/** A value that is not finite arrives as text. */
const Metrics = z.array(z.object({ key: z.string(), value: z.union([z.number(), z.string()]).default(0) })).default([]);

const VersionAnswer = z.object({
  model_version: z.object({
    name: z.string(),
    version: z.coerce.string(),
    status: z.string(),
    description: z.string().optional(),
    run_id: z.string().optional(),
    model_params: Parameters,
  }),
});
const RunAnswer = z.object({
  run: z.object({ data: z.object({ params: Parameters, metrics: Metrics }).prefault({}) }),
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
  const { params, metrics } = await recordOf(tracking, version, note);
  const numbers = metrics.filter(({ key, value }) => {
    if (typeof value !== 'number') note(`The metric ${quote(key)} is ${quote(value)}, and is left out.`);
    return typeof value === 'number';
  });
  return {
    files,
    facts: {
      description: version.description ? shortened(version.description) : undefined,
      source: `${uri} at ${registry.address}`,
      parameters: Object.fromEntries([...params, ...version.model_params].map(({ key, value }) => [key, typed(value)])),
      metrics: Object.fromEntries(numbers.map(({ key, value }) => [key, Number(value)])),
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

async function recordOf(server: MlflowServer, { run_id }: Version, note: (message: string) => void) {
  const nothing = { params: [], metrics: [] };
  if (!run_id) return nothing;
  try {
    return (await server.ask('runs/get', { run_id }, RunAnswer)).run.data;
  } catch (error) {
    if (!(error instanceof PortentError && error.kind === 'not-found')) throw error;
    note(`MLflow no longer has the run ${quote(run_id)}, so its parameters and metrics are left out.`);
    return nothing;
  }
}

/** MLflow keeps every parameter as text. Numbers become numbers again, so that they compare with other versions'. */
function typed(value: string): string | number | boolean {
  if (value === 'True' || value === 'False') return value === 'True';
  const isNumber = /^-?(0|[1-9]\d{0,14})(\.0|\.\d*[1-9])?(e[-+]\d\d)?$/.test(value);
  return isNumber ? Number(value) : shortened(value);
}

function shortened(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH - 1).toWellFormed()}…` : text;
}
