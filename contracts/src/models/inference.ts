// Bodies of the Open Inference Protocol, version 2.
import { z } from 'zod';

export const MAX_INFERENCE_BYTES = 32 * 1024 * 1024;

/** Routes of the protocol have its errors, and not problem details. */
export function isInferencePath(path: string): boolean {
  return /^\/v2(\/|\?|$)/.test(path);
}

export const InferenceError = z.object({ error: z.string() });

const Parameters = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).nullish();

export const InferenceRequest = z.object({
  id: z.string().max(1000).nullish(),
  parameters: Parameters,
  inputs: z
    .array(
      z.object({
        name: z.string(),
        shape: z.array(z.int().min(0)).max(32),
        datatype: z.string(),
        parameters: Parameters,
        // Checked with the model's type at hand, and without a copy.
        data: z.unknown().optional(),
      }),
    )
    .max(2000),
  outputs: z
    .array(z.object({ name: z.string(), parameters: Parameters }))
    .max(2000)
    .nullish(),
});
export type InferenceRequest = z.infer<typeof InferenceRequest>;

export const ServerMetadata = z.object({ name: z.string(), version: z.string(), extensions: z.array(z.string()) });
export type ServerMetadata = z.infer<typeof ServerMetadata>;

const TensorMetadata = z.object({ name: z.string(), datatype: z.string(), shape: z.array(z.int()) });

export const ModelMetadata = z.object({
  name: z.string(),
  versions: z.array(z.string()),
  platform: z.string(),
  inputs: z.array(TensorMetadata),
  outputs: z.array(TensorMetadata),
});
export type ModelMetadata = z.infer<typeof ModelMetadata>;

export const IndexEntry = z.object({
  name: z.string(),
  version: z.string().optional().describe('The released one'),
  state: z.enum(['READY', 'UNAVAILABLE']),
  reason: z.string(),
});
export type IndexEntry = z.infer<typeof IndexEntry>;
