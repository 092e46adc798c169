import { z } from 'zod';
import { Instant, InstantInput, PageQuery, PositiveDuration, Text } from './scalars.ts';

export const ROLES = ['ingest', 'viewer', 'operator', 'publisher', 'admin'] as const;
export const Role = z.enum(ROLES);
export type Role = z.infer<typeof Role>;

export const DEFAULT_KEY_RATE = 10_000;

const KeyName = z
  .string()
  .regex(
    /^[\p{L}\p{N}][\p{L}\p{N}\p{M}_.@+-]{0,99}$/u,
    'expected up to 100 letters, digits and "_.@+-", such as ana@example.com',
  )
  .overwrite((name) => name.normalize());

export const NewKey = z.strictObject({
  name: KeyName.describe('Of the person or program. No other active key may have it'),
  roles: z.array(Role).min(1).max(ROLES.length),
  expires_in: PositiveDuration.refine((durationMs) => durationMs < 1e13, 'expected less than 300 years').optional(),
  rate: z.int().min(1).max(1_000_000).default(DEFAULT_KEY_RATE).describe('Requests a second, in each process'),
});

export const ApiKey = z.object({
  key_id: z.string().describe('Also the part of the key after `portent_`'),
  name: z.string(),
  roles: z.array(Role),
  rate: z.int(),
  status: z.enum(['active', 'expired', 'revoked']),
  created_at: Instant,
  expires_at: Instant.nullable(),
  revoked_at: Instant.nullable(),
  used_at: Instant.nullable().describe('To the minute'),
});
export type ApiKey = z.infer<typeof ApiKey>;

export const Identity = z.object({
  key_required: z.boolean(),
  key_id: z.string().nullable(),
  name: z.string().nullable().describe('Null without a key'),
  roles: z.array(Role),
});
export type Identity = z.infer<typeof Identity>;

export const AuditEntry = z.object({
  number: z.int(),
  at: Instant,
  key_id: z.string().nullable(),
  key_name: z.string().nullable(),
  address: z.string().describe("Those that `X-Forwarded-For` claims, and then the connection's"),
  method: z.string().describe('Of HTTP, or `gRPC`'),
  path: z.string(),
  details: z.record(z.string(), z.unknown()).describe('The short values of the request'),
  changes: z.array(z.string()).describe('What it changed, where the request itself does not show that'),
  status: z.int().nullable().describe('Null while it runs, or if its process died'),
});
export type AuditEntry = z.infer<typeof AuditEntry>;

export const AuditQuery = PageQuery.extend({
  key: Text.trim().optional().describe('A name or id'),
  path: Text.trim().optional().describe('Text that the path holds, such as the name of a model'),
  refused: z.stringbool().optional().describe('For its key or role'),
  from: InstantInput.optional(),
  to: InstantInput.optional(),
});
