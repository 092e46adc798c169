import type { ModelTypeName } from '@portent/contracts';
import type { Model } from '@portent/project';
import { baseline } from './baseline/baseline.ts';
import type { ModelType } from './model-type.ts';
import { onnx } from './onnx/onnx.ts';

const MODEL_TYPES = { baseline, onnx } satisfies Record<ModelTypeName, unknown>;

export function modelTypeOf({ type }: Model): ModelType<ModelTypeName> {
  return MODEL_TYPES[type] as ModelType<ModelTypeName>;
}
