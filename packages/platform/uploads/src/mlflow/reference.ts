import { PortentError, quote } from '@portent/errors';

export type Reference = { name: string; version: string } | { name: string; alias: string };

export function isMlflowReference(text: string): boolean {
  return /^(models|runs):/.test(text);
}

export function parseReference(text: string): Reference {
  const numbered = /^models:\/([^/]+)\/(\d+)$/.exec(text);
  if (numbered) return { name: numbered[1], version: numbered[2] };
  const aliased = /^models:\/([^/]+)@([\w-]+)$/.exec(text);
  if (aliased) return { name: aliased[1], alias: aliased[2] };
  throw new PortentError(
    'invalid',
    `${quote(text)} does not name a registered MLflow version. Expected models:/NAME/VERSION, such as models:/forest/3, or models:/NAME@ALIAS.`,
  );
}
