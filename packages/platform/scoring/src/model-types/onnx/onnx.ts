import { cohortIn } from '@portent/project';
import type { ModelType } from '../model-type.ts';
import { onnxScorer } from './scorer.ts';

export const onnx: ModelType<'onnx'> = {
  async scorer({ view }, { source, attributesOf, loadVersion }) {
    const cohortOf = (entityId: string) => cohortIn(view.stream.entity, attributesOf(entityId));
    return onnxScorer(await loadVersion(), { view, source, cohortOf });
  },
};
