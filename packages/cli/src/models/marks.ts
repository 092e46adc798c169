// Pins and aliases.
import { Alias, ROUTES } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { actor, connect, printJson } from '@portent/terminal';

interface Flags {
  url: string;
  json?: boolean;
  reason?: string;
}

/** Resolves a version number or an alias. */
export async function versionNumber(url: string, name: string, reference: string): Promise<number> {
  if (/^[1-9]\d{0,8}$/.test(reference)) return Number(reference);
  if (!Alias.safeParse(reference).success)
    throw new PortentError('invalid', `${quote(reference)} is no version. Expected a number from 1, or an alias.`);
  return (await connect(url).call(ROUTES.getAlias, { params: { name, alias: reference } })).version;
}

export async function setPin(name: string, action: 'pin' | 'unpin', { url, json, reason }: Flags): Promise<void> {
  const model = await connect(url).call(ROUTES[action], { params: { name }, body: { reason, actor: actor() } });
  if (json) printJson(model);
  else if (model.pinned)
    console.log(`Version ${model.released_version} of ${name} stays released until it is unpinned.`);
  else console.log(`The release of ${name} is not pinned now.`);
}

export async function changeAlias(
  name: string,
  alias: string,
  reference: string | undefined,
  { url, json, reason, remove = false }: Flags & { remove?: boolean },
): Promise<void> {
  if (remove === (reference !== undefined))
    throw new PortentError('invalid', 'Give either the version that the alias should name, or --remove.');
  const client = connect(url);
  const [params, note] = [
    { name, alias },
    { reason, actor: actor() },
  ];
  const version = reference === undefined ? undefined : await versionNumber(url, name, reference);
  const model = await (version === undefined
    ? client.call(ROUTES.removeAlias, { params, query: note })
    : client.call(ROUTES.setAlias, { params, body: { ...note, version } }));
  if (json) printJson(model);
  else console.log(`The alias ${alias} of ${name} ${remove ? 'is removed' : `now names version ${version}`}.`);
}
