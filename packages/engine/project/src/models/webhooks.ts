import type { Path, YamlSource } from '../source/yaml-source.ts';

/** The message does not quote the URL, which may hold a secret. */
export function checkWebhook(source: YamlSource, path: Path, webhook: string | undefined): void {
  if (webhook === undefined) return;
  const url = URL.parse(webhook);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password)
    source.mistake(path, 'expected an http or https URL without a user or password');
}
