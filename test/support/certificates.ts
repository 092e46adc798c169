import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { outputOf } from './probe.ts';

/** `req -CA` came with OpenSSL 3. The LibreSSL of macOS lacks it. */
export const canMakeCertificates = () => /^\s*-CA\b/m.test(outputOf(['openssl', 'req', '-help']));
export const hasOpenssl = canMakeCertificates();

/** Paths of PEM files: an authority, a server and a client that it signed, and an authority that signed neither. */
export function makeCertificates() {
  const folder = mkdtempSync(join(tmpdir(), 'portent-certificates-'));
  function make(name: string, ...extra: string[]) {
    const [cert, key] = ['crt', 'key'].map((ending) => join(folder, `${name}.${ending}`));
    const request = ['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '2'];
    execFileSync('openssl', [...request, '-subj', `/CN=${name}`, '-out', cert, '-keyout', key, ...extra], {
      stdio: 'pipe',
    });
    chmodSync(key, 0o600);
    return { cert, key };
  }
  const authority = make('authority');
  const signed = ['-CA', authority.cert, '-CAkey', authority.key, '-addext', 'basicConstraints=CA:FALSE'];
  return {
    ca: authority.cert,
    otherCa: make('stranger').cert,
    // It does not list localhost, which is thus a wrong name for the same server.
    server: make('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1'),
    client: make('portent', ...signed),
  };
}

export type Certificates = ReturnType<typeof makeCertificates>;
