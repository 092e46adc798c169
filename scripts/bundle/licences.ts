import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

interface Manifest {
  name: string;
  version: string;
  license?: string;
  author?: string | { name: string };
}

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;
const LICENCE_FILE = /^(licen[cs]e|copying|copyright|notice|third.?party)|^swagger-ui-bundle\.js\.LICENSE/i;
const SOURCE_FILE = /\.([cm]?[jt]sx?|json|map)$/;
const NOTICES = fileURLToPath(new URL('notices', import.meta.url));
/** Portent's own licence is the Apache License 2.0. */
const OWN_LICENCE = fileURLToPath(new URL('../../LICENSE', import.meta.url));

/** The third-party packages that the given bundle inputs belong to. */
export function packageFoldersOf(inputs: string[]): string[] {
  return inputs.flatMap((input) => PACKAGE_FOLDER.exec(input)?.[0] ?? []);
}

export function licenceTexts(packageFolders: string[]): string {
  const sections = new Set([...new Set(packageFolders)].map(sectionOf));
  return ['Portent includes the following packages.\n', ...[...sections].sort()].join(`\n${'='.repeat(80)}\n`);
}

function sectionOf(folder: string): string {
  const manifest: Manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const own = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && LICENCE_FILE.test(entry.name) && !SOURCE_FILE.test(entry.name))
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((path) => !relative(folder, path).includes('node_modules'))
    .sort();
  const texts = own.length > 0 ? own.map(textOf) : [missingTextOf(folder, manifest)];
  return `${manifest.name} ${manifest.version} (${manifest.license ?? 'no licence declared'})\n\n${[...new Set(texts)].join('\n\n')}\n`;
}

/** For a package that is published without a licence file. */
function missingTextOf(folder: string, { name, version, license, author }: Manifest): string {
  // Its binaries hold other projects' code, whose notices come only with its Python package.
  if (name === 'onnxruntime-node')
    return noticeOf(`onnxruntime-${version}`, 'LICENSE and ThirdPartyNotices.txt of its wheel');
  const readme = readdirSync(folder).find((file) => /^readme/i.test(file));
  const inReadme =
    readme && /^#+ *licen[cs]e\s+(.*Permission is hereby granted.*)/ims.exec(textOf(join(folder, readme)))?.[1];
  if (inReadme) return inReadme;
  const holder = name.startsWith('onnxruntime')
    ? 'Microsoft Corporation'
    : typeof author === 'object'
      ? author.name
      : author;
  const terms =
    license === 'Apache-2.0' ? textOf(OWN_LICENCE) : noticeOf(String(license), `text of the licence of ${name}`);
  return `Copyright (c) ${holder ?? `the authors of ${name}`}\n\n${terms}`;
}

function noticeOf(name: string, source: string): string {
  const path = join(NOTICES, `${name}.txt`);
  if (!existsSync(path)) throw new Error(`${path} is missing. Put the ${source} there.`);
  return textOf(path);
}

function textOf(path: string): string {
  return readFileSync(path, 'utf8').trim();
}
