import { ROUTES } from '@portent/contracts';
import type { ModelFiles } from '@portent/project';
import type { Peers } from '@portent/runtime';

/** The manifest and the files that it takes to run a version. */
export async function fetchVersion(peers: Peers, name: string, version: number): Promise<ModelFiles> {
  const stored = await peers.call(ROUTES.getVersion, { params: { name, version } });
  const files: ModelFiles['files'] = [];
  for (const file of stored.files) {
    const response = await peers.request(ROUTES.getVersionFile, { params: { name, version, file: file.name } });
    files.push({ name: file.name, data: Buffer.from(await response.arrayBuffer()) });
  }
  return { manifest: stored.manifest, files };
}
