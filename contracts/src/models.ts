import { z } from 'zod';
import { Manifest } from './manifest.ts';
import { Instant, Text } from './scalars.ts';

export const STAGES = ['draft', 'staging', 'release', 'archived'] as const;
export const Stage = z.enum(STAGES);
export type Stage = z.infer<typeof Stage>;

export const TensorInfo = z.object({
  name: z.string(),
  type: z.string().describe('Such as float32; "other" for a sequence or a map'),
  shape: z.array(z.int()).describe('-1 where any size fits'),
});
export type TensorInfo = z.infer<typeof TensorInfo>;

export const Signature = z.object({ inputs: z.array(TensorInfo), outputs: z.array(TensorInfo) });
export type Signature = z.infer<typeof Signature>;

export const StoredFile = z.object({ name: z.string(), sha256: z.string(), bytes: z.int() });
export type StoredFile = z.infer<typeof StoredFile>;

export const ModelVersion = z.object({
  model_id: z.string(),
  version: z.int(),
  stage: Stage,
  manifest: Manifest.nullable(),
  signature: Signature,
  files: z.array(StoredFile).describe('The default ONNX file first, then those of cohorts and weights'),
  examples: StoredFile.nullable(),
  profile: StoredFile.nullable(),
  attachments: z.array(StoredFile),
  created_at: Instant,
});
export type ModelVersion = z.infer<typeof ModelVersion>;

export const ModelSummary = z.object({
  model_id: z.string(),
  type: z.enum(['onnx', 'baseline']),
  features: z.string().nullable().describe('The view that it scores; null when the project does not name the model'),
  schedule: z.string().nullable(),
  released_version: z.int().nullable(),
  latest_version: z.int().nullable(),
});
export type ModelSummary = z.infer<typeof ModelSummary>;

export const Promotion = z.strictObject({
  stage: Stage,
  force: z.boolean().default(false).describe('Release even if the canary blocks or lacks data; needs a reason'),
  reason: Text.optional(),
});
export type Promotion = z.infer<typeof Promotion>;

export const Rollback = z.strictObject({ reason: Text.optional() }).default({});

export const CanaryReport = z.object({
  verdict: z.enum(['passed', 'warned', 'blocked', 'not_enough_data']),
  candidate_version: z.int(),
  released_version: z.int(),
  rows: z.int(),
  gates: z.array(
    z.object({
      gate: z.string(),
      value: z.number().nullable(),
      limit: z.number(),
      result: z.enum(['pass', 'warn', 'block']),
    }),
  ),
  summary: z.string(),
});
export type CanaryReport = z.infer<typeof CanaryReport>;

export const Deployment = z.object({
  version: z.int(),
  action: z.enum(['promote', 'rollback']),
  stage: Stage,
  forced: z.boolean(),
  reason: z.string().nullable(),
  canary: CanaryReport.nullable(),
  at: Instant,
});
export type Deployment = z.infer<typeof Deployment>;

export const StageChange = ModelVersion.extend({ canary: CanaryReport.nullable() });
export type StageChange = z.infer<typeof StageChange>;
