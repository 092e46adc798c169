import type { ModelType } from '../model-type.ts';
import { onnxScorer } from './scorer.ts';

export const onnx: ModelType<'onnx'> = {
  scorer: async ({ view }, { source, cohortOf, version, loadVersion }) =>
    onnxScorer(await loadVersion(), version, { view, source, cohortOf }),
};
