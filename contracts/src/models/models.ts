import { z } from 'zod';
import { ModelTypeName } from '../project/model-types.ts';
import { Actor, Instant, Name, Scalar, Text } from '../scalars.ts';
import { CanaryReport } from './gates.ts';
import { Manifest } from './manifest.ts';
import { Staleness } from './model-states.ts';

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
  published_by: z.string().nullable(),
  created_at: Instant,
});
export type ModelVersion = z.infer<typeof ModelVersion>;

export const ModelSummary = z.object({
  model_id: z.string(),
  type: ModelTypeName,
  features: z.string().nullable().describe('The view that it scores; null for a model without one'),
  stream: z.string().nullable().describe('The stream whose events it scores, or whose field it predicts'),
  entity: z.string().nullable().describe('The kind whose every entity it predicts for, in runs'),
  schedule: z.string().nullable(),
  remaining_life: z.string().optional().describe('The horizon of its release, if that predicts remaining life'),
  released_version: z.int().nullable(),
  latest_version: z.int().nullable(),
  state: Staleness.nullable().describe('Whether its scores come in time; null without a view and a schedule'),
  pinned: z.boolean().describe('While true, nothing changes the release'),
  aliases: z.record(z.string(), z.int()),
});
export type ModelSummary = z.infer<typeof ModelSummary>;

/** Who asked for a change and why, for the deployment log. */
export const ChangeNote = z.strictObject({ actor: Actor.optional(), reason: Text.optional() });

export const Alias = Name.regex(/^[A-Za-z]/, 'expected an alias that starts with a letter');

export const Promotion = ChangeNote.extend({
  stage: Stage,
  force: z.boolean().default(false).describe('Release even if a gate blocks or lacks data; needs a reason'),
});
export type Promotion = z.infer<typeof Promotion>;

const Canary = CanaryReport.nullable().describe('Null where nothing was checked');

export const Deployment = z.object({
  version: z.int(),
  action: z.enum(['promote', 'rollback', 'pin', 'unpin', 'alias', 'unalias']),
  stage: Stage.describe("The version's stage afterwards"),
  alias: z.string().nullable(),
  forced: z.boolean(),
  actor: z.string().nullable().describe('As the caller stated it'),
  reason: z.string().nullable(),
  canary: Canary,
  at: Instant,
});
export type Deployment = z.infer<typeof Deployment>;

export const VersionComparison = z.object({
  model_id: z.string(),
  from: z.int(),
  to: z.int(),
  items: z.array(
    z.object({
      section: z.enum(['metrics', 'parameters', 'manifest', 'files', 'profile']),
      name: z.string(),
      from: Scalar.nullable(),
      to: Scalar.nullable(),
      changed: z.boolean(),
    }),
  ),
});
export type VersionComparison = z.infer<typeof VersionComparison>;

export const StageChange = ModelVersion.extend({ canary: Canary });
export type StageChange = z.infer<typeof StageChange>;
