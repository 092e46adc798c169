import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

interface Manifest {
  name: string;
  version: string;
  license?: string;
  repository?: string | { url: string };
}

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;
const LICENCE_FILE = /^(licen[cs]e|copying|notice)|^swagger-ui-bundle\.js\.LICENSE/i;
const ONNX_RUNTIME_SOURCE = 'https://github.com/microsoft/onnxruntime/blob';

/** The third-party packages that the given bundle inputs belong to. */
export function packageFoldersOf(inputs: string[]): string[] {
  return inputs.flatMap((input) => PACKAGE_FOLDER.exec(input)?.[0] ?? []);
}

export function licenceTexts(packageFolders: string[]): string {
  const sections = new Set([...new Set(packageFolders)].map(sectionOf));
  return ['Portent includes the following packages.\n', ...[...sections].sort()].join(`\n${'='.repeat(80)}\n`);
}

function sectionOf(folder: string): string {
  const { name, version, license, repository }: Manifest = JSON.parse(
    readFileSync(join(folder, 'package.json'), 'utf8'),
  );
  const texts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && LICENCE_FILE.test(entry.name))
    .map((entry) => readFileSync(join(folder, entry.name), 'utf8').trim());
  if (texts.length === 0) {
    const source = typeof repository === 'object' ? repository.url : repository;
    texts.push(`The package holds no licence file.${source ? ` Its source and terms: ${source}` : ''}`);
  }
  // Its binaries hold other projects' code, and the npm package comes without their notices.
  if (name === 'onnxruntime-node')
    texts.push(`The notices of the code in its binaries: ${ONNX_RUNTIME_SOURCE}/v${version}/ThirdPartyNotices.txt`);
  return `${name} ${version} (${license ?? 'no licence declared'})\n\n${texts.join('\n\n')}\n`;
}
