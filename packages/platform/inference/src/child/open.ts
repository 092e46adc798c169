import { readFile, writeFile } from 'node:fs/promises';
import { type FusedForest, fuseForest } from '@portent/onnx';
import ort, { type InferenceSession } from 'onnxruntime-node';
import { isSameTensor } from '../tensors.ts';

const SETTINGS: InferenceSession.SessionOptions = {
  intraOpNumThreads: 1,
  interOpNumThreads: 1,
  // An arena keeps what its largest run took, and the sessions of all cohorts would add up.
  enableCpuMemArena: false,
  // Fatal errors only.
  logSeverityLevel: 4,
};
const TRIAL_ROWS = 2000;
/** The trees' results are added in another order, which rounds differently. */
const TOLERANCE = 2e-6;

/** Opens the model, with its trees fused if it is a forest that then gives the same answers. */
export async function openModel(path: string): Promise<{ session: InferenceSession; isFused: boolean }> {
  const fused = await openFused(path).catch(() => undefined);
  return { session: fused ?? (await ort.InferenceSession.create(path, SETTINGS)), isFused: fused !== undefined };
}

async function openFused(path: string): Promise<InferenceSession | undefined> {
  const forest = fuseForest(await readFile(path));
  if (!forest) return undefined;
  // Beside the original, where any files of weights are.
  await writeFile(`${path}.fused.onnx`, forest.model);
  // Optimising the original's thousands of nodes would take seconds, and it runs only once.
  const original = await ort.InferenceSession.create(path, { ...SETTINGS, graphOptimizationLevel: 'disabled' });
  try {
    const feeds = trialRows(original, forest);
    const expected = await original.run(feeds);
    const fused = await ort.InferenceSession.create(`${path}.fused.onnx`, SETTINGS);
    const results = await fused.run(feeds).catch(() => undefined);
    if (results && original.outputNames.every((name) => isSameTensor(expected[name], results[name], TOLERANCE)))
      return fused;
    await fused.release();
    return undefined;
  } finally {
    await original.release();
  }
}

/** Rows at and beside the trees' thresholds, some with gaps. Behind a scaler those mean little, so wider values come too. */
function trialRows({ inputMetadata }: InferenceSession, { thresholds }: FusedForest): Record<string, ort.Tensor> {
  const widthOf = (input: (typeof inputMetadata)[number]) =>
    (input.isTensor && Number(input.shape[1])) || Math.max(...thresholds.keys()) + 1;
  let state = 1;
  const fraction = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const entries = inputMetadata.map((input) => {
    const width = widthOf(input);
    const cells = Float32Array.from({ length: TRIAL_ROWS * width }, (_, at) => {
      const [row, near] = [Math.floor(at / width), thresholds.get(at % width) ?? []];
      if (row % 8 === 0 && fraction() < 0.1) return Number.NaN;
      if (row % 4 === 1) return (fraction() - 0.3) * 10 ** (row % 7);
      return (near[Math.floor(fraction() * near.length)] ?? 0) * (fraction() < 0.5 ? 1 : 1 + 1e-6);
    });
    return [input.name, new ort.Tensor('float32', cells, [TRIAL_ROWS, width])];
  });
  return Object.fromEntries(entries);
}
