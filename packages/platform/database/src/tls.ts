import { accessSync, constants } from 'node:fs';
import { certificateFix, codeOf, PortentError } from '@portent/errors';

const MODES = ['disable', 'require', 'verify-ca', 'verify-full'];
const FILES = ['sslrootcert', 'sslcert', 'sslkey'];
const CERTIFICATE_SETTINGS = { ca: 'sslrootcert', client: 'sslcert and sslkey' };
const INVALID_AUTHORIZATION = '28000';

/**
 * Makes `sslmode` mean what it means to psql. Left alone, pg takes nearly any word for verify-full, and prints a warning
 * of nine lines into the log.
 */
export function withLibpqTls(url: string): string {
  const [address, ...query] = url.split('?');
  const parameters = new URLSearchParams(query.join('?'));
  if (!['sslmode', ...FILES].some((name) => parameters.has(name))) return url;
  const mistake = (message: string) => new PortentError('invalid', `DATABASE_URL: ${message}`);

  const mode = parameters.get('sslmode') ?? 'verify-full';
  if (!MODES.includes(mode))
    throw mistake(`expected an sslmode of ${MODES.join(', ')}; Portent does not try both with and without TLS`);
  if (parameters.get('sslrootcert') === 'system') {
    if (mode !== 'verify-full') throw mistake('sslrootcert=system needs sslmode=verify-full');
    parameters.delete('sslrootcert');
  }
  if (mode === 'verify-ca' && !parameters.has('sslrootcert'))
    throw mistake("sslmode=verify-ca needs the authority's certificate in sslrootcert");
  if (parameters.has('sslcert') !== parameters.has('sslkey')) throw mistake('sslcert and sslkey need each other');
  if (parameters.has('sslpassword')) throw mistake('sslpassword is not supported; use a key without a passphrase');
  for (const name of FILES.filter((one) => parameters.has(one))) {
    try {
      accessSync(String(parameters.get(name)), constants.R_OK);
    } catch (error) {
      throw mistake(
        `cannot read the ${name} ${parameters.get(name)} (${codeOf(error)}); check the path and its permissions`,
      );
    }
  }
  parameters.set('sslmode', mode);
  parameters.set('uselibpqcompat', 'true');
  return `${address}?${parameters}`;
}

/** Throws the error again, with the fix if TLS is its cause. */
export function explainTls(error: Error): never {
  const fix = fixOf(error);
  if (fix) error.message = `${error.message.replace(/[.:\s]+$/, '')}. ${fix}`;
  throw error;
}

function fixOf(error: Error): string | undefined {
  const code = codeOf(error);
  // Neither pg nor Postgres has a code for these errors. With a server in another language, only the advice is lost.
  if (error.message === 'The server does not support SSL connections') return 'Turn on its ssl, or set sslmode=disable';
  if (code !== INVALID_AUTHORIZATION) return certificateFix(code, CERTIFICATE_SETTINGS);
  if (/no encryption|SSL off/.test(error.message)) return 'If the server demands TLS, add sslmode=verify-full';
  return error.message.includes('client certificate') ? `Give one in ${CERTIFICATE_SETTINGS.client}` : undefined;
}
