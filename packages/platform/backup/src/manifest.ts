import type { Schema } from '@portent/database';
import { PortentError } from '@portent/errors';
import { z } from 'zod';
import { type BackupFile, damaged } from './file-reader.ts';

// Names that a restore puts into SQL must match these patterns, so that a file cannot inject statements.
const Relation = z.string().regex(/^[a-z_][a-z0-9_]*\.[a-z_][a-z0-9_]*$/);
const Bound = z.string().regex(/^FOR VALUES FROM \((MINVALUE|'?-?\d+'?)\) TO \((MAXVALUE|'?-?\d+'?)\)$/);

const Table = z.object({
  name: Relation,
  /** Names and types, without generated columns. */
  columns: z.array(z.tuple([z.string(), z.string()])),
  partition: z.object({ of: Relation, bound: Bound, options: z.array(z.string().regex(/^\w+=[\w.]+$/)) }).nullable(),
});
export type Table = z.infer<typeof Table>;

export const Manifest = z.object({
  /** The release that wrote it. */
  portent: z.string(),
  taken_at: z.iso.datetime(),
  partitions: z.int().positive(),
  /** The number of migrations applied to each schema. */
  schemas: z.record(z.string(), z.int().positive()),
  tables: z.array(Table),
  sequences: z.array(z.object({ name: Relation, value: z.string() })),
  /** Topics are without the prefix, and offsets as the tables know them. */
  log: z.array(z.object({ topic: z.string(), partition: z.int(), from: z.int(), to: z.int() })),
});
export type Manifest = z.infer<typeof Manifest>;

/** Refuses a backup with tables that this release cannot make. */
export async function readManifest(file: BackupFile, known: Schema[]): Promise<Manifest> {
  const blocks: Buffer[] = [];
  for await (const block of file.section()) blocks.push(block);
  const content = JSON.parse(Buffer.concat(blocks).toString());

  // Versions first, since a newer release may also have what the shapes above do not allow.
  const versions = Manifest.pick({ portent: true, schemas: true }).safeParse(content).data;
  for (const [name, version] of Object.entries(versions?.schemas ?? {})) {
    const latest = known.find((schema) => schema.name === name)?.migrations.length ?? 0;
    if (version <= latest) continue;
    throw new PortentError(
      'unsupported',
      `A newer Portent (${versions?.portent}) wrote ${file.path}: its schema "${name}" is at version ${version}, and this Portent knows ${latest}. Restore it with the newer one.`,
    );
  }
  const parsed = Manifest.safeParse(content);
  if (parsed.success) return parsed.data;
  throw damaged(file.path, `its list of contents is wrong at ${parsed.error.issues[0].path.join('.')}`);
}
