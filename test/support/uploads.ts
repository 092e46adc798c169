import { ROUTES } from '@portent/contracts';
import type { Server } from './portent.ts';

/** Publishes over HTTP. Each key names a part and its file; what is not bytes is sent as JSON. */
export function publish(server: Server, name: string, parts: Record<string, unknown>) {
  const form = new FormData();
  for (const [part, content] of Object.entries(parts))
    form.append(part, new Blob([Buffer.isBuffer(content) ? content : JSON.stringify(content)]), part);
  return server.client.call(ROUTES.publishVersion, { params: { name }, body: form });
}

/** Publishes, and releases the new version. */
export async function release(server: Server, name: string, parts: Record<string, unknown>) {
  const { version } = await publish(server, name, parts);
  return server.client.call(ROUTES.promote, { params: { name, version }, body: { stage: 'release' } });
}
