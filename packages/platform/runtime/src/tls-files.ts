import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { codeOf, PortentError } from '@portent/errors';

/** The texts of PEM files. */
export interface TlsFiles {
  ca?: string;
  cert?: string;
  key?: string;
}

/**
 * Reads the files that `<prefix>_CA_FILE`, `_CERT_FILE` and `_KEY_FILE` name. Node would silently ignore a wrong file.
 */
export function readTlsFiles(prefix: string, environment: Record<string, string | undefined>): TlsFiles {
  const [caName, certName, keyName] = ['CA', 'CERT', 'KEY'].map((part) => `${prefix}_${part}_FILE`);
  const mistake = (name: string, message: string) => new PortentError('invalid', `${name}: ${message}`);

  function read<Parsed>(name: string, expected: string, parse: (text: string) => Parsed) {
    const path = environment[name];
    if (!path) return undefined;
    // Said apart, so that a key that was given in place of its path is not repeated.
    if (/-----BEGIN|\n|^.{1000}/.test(path)) throw mistake(name, 'expected the path of a file, not what it holds');
    let text: string;
    try {
      text = readFileSync(path, 'utf8');
    } catch (error) {
      throw mistake(name, `cannot read ${path} (${codeOf(error)}); check the path and its permissions`);
    }
    try {
      return { text, parsed: parse(text) };
    } catch {
      throw mistake(name, `expected ${expected} in PEM format, which ${path} does not hold`);
    }
  }

  const ca = read(caName, 'certificates', (text) => new X509Certificate(text));
  const cert = read(certName, 'a certificate', (text) => new X509Certificate(text));
  const key = read(keyName, 'a private key without a passphrase', (text) => createPrivateKey(text));
  if (cert && !key) throw mistake(keyName, `needed with ${certName}`);
  if (key && !cert) throw mistake(certName, `needed with ${keyName}`);
  if (cert && key && !cert.parsed.checkPrivateKey(key.parsed))
    throw mistake(keyName, `this is not the key of the certificate in ${certName}`);
  return { ca: ca?.text, cert: cert?.text, key: key?.text };
}
