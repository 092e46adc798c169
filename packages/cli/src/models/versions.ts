// How a command names a version. The program has a --version of its own, so a version is always an argument.
import { Alias, ROUTES } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { connect } from '@portent/terminal';

export const VERSION_HELP = 'a number, an alias, "release" or "latest"';

/** Resolves a version number or an alias. */
export async function versionNumber(url: string, name: string, reference: string): Promise<number> {
  if (/^[1-9]\d{0,8}$/.test(reference)) return Number(reference);
  if (!Alias.safeParse(reference).success)
    throw new PortentError('invalid', `${quote(reference)} is no version. Expected a number from 1, or an alias.`);
  return (await connect(url).call(ROUTES.getAlias, { params: { name, alias: reference } })).version;
}

/** Returns undefined if no version is named, which leaves the choice to the server. */
export async function chosenVersion(url: string, name: string, reference?: string): Promise<number | undefined> {
  return reference === undefined ? undefined : versionNumber(url, name, reference);
}
