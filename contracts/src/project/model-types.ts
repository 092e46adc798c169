// The types of anomaly model, and the settings that each adds to a model's section of the project file.

import { z } from 'zod';
import { MAX_SENSITIVITY, MIN_SENSITIVITY } from '../constants.ts';
import { FormulaText, Identifier, InstantInput, PositiveDuration } from '../scalars.ts';

/** 2 flags deviations that are half as large, and 0.5 those that are twice as large. */
const Sensitivity = z.number().min(MIN_SENSITIVITY).max(MAX_SENSITIVITY);

/** A model of another type refuses these settings, so each must be optional. */
export const MODEL_TYPE_SETTINGS = {
  onnx: {},
  baseline: {
    learn: z
      .union([PositiveDuration, z.strictObject({ from: InstantInput, to: InstantInput })], {
        error: 'expected a duration such as 2d, or dates such as { from: 2024-03-01, to: 2024-04-01 }',
      })
      .optional(),
    failure_horizon: PositiveDuration.optional(),
    off: FormulaText.optional(),
    mode: FormulaText.optional(),
    context: z.array(Identifier).min(1).max(20).optional(),
    direction: z.record(Identifier, z.enum(['up', 'down'])).optional(),
    sensitivity: Sensitivity.optional(),
  },
} satisfies Record<string, Record<string, z.ZodOptional>>;

export type ModelTypeName = keyof typeof MODEL_TYPE_SETTINGS;
export const ModelTypeName = z.enum(Object.keys(MODEL_TYPE_SETTINGS) as ModelTypeName[]);

export type ModelSettings<Type extends ModelTypeName = ModelTypeName> = Type extends unknown
  ? z.output<z.ZodObject<(typeof MODEL_TYPE_SETTINGS)[Type]>>
  : never;

/** Only an ONNX model has versions in the registry. A model of any other type is part of Portent. */
export function isBuiltIn(model: { type: ModelTypeName } | undefined): boolean {
  return model !== undefined && model.type !== 'onnx';
}
