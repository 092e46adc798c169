import { certificateFix, codeOf, messageOf, PortentError } from '@portent/errors';
import type { KafkaOptions } from './options.ts';

const UNREACHABLE = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'ENETUNREACH', 'ETIMEDOUT'];
const CERTIFICATE_SETTINGS = { ca: 'KAFKA_TLS_CA_FILE', client: 'KAFKA_TLS_CERT_FILE and KAFKA_TLS_KEY_FILE' };

/** kafkajs wraps an error once for each layer that retried it. `type` is the protocol's name for a broker's refusal. */
export function rootOf(error: unknown): Error & { type?: string; broker?: string } {
  const { cause, errors } = error as { cause?: unknown; errors?: unknown[] };
  const inner = cause ?? errors?.[0];
  return inner instanceof Error ? rootOf(inner) : (error as Error);
}

export function isUnreachable(error: unknown): boolean {
  const root = rootOf(error);
  return UNREACHABLE.includes(codeOf(root) ?? '') || root.message === 'Connection timeout';
}

/** Turns an error of kafkajs into an error that names the setting to correct. */
export function kafkaFailure(error: unknown, brokers: string[], options: KafkaOptions): PortentError {
  if (error instanceof PortentError) return error;
  const root = rootOf(error);
  // OpenSSL puts its source file and line around the reason.
  const cause = /SSL routines:[^:]*:([^:]+)/.exec(root.message)?.[1] ?? messageOf(root).replace(/[.:\s]+$/, '');
  const fix = fixOf(root, brokers, options);
  return new PortentError('unavailable', `Cannot use Kafka at ${brokers.join(',')}: ${cause}. ${fix}.`);
}

function fixOf(error: ReturnType<typeof rootOf>, brokers: string[], { tls, sasl }: KafkaOptions): string {
  if (error.type === 'UNSUPPORTED_SASL_MECHANISM') return 'Set KAFKA_SASL_MECHANISM to one that this port offers';
  if (error.type === 'ILLEGAL_SASL_STATE')
    return 'This port asks for no password; use one that does, or unset the KAFKA_SASL_ variables';
  if (error.name === 'KafkaJSSASLAuthenticationError')
    return 'Check KAFKA_SASL_USERNAME, KAFKA_SASL_PASSWORD and KAFKA_SASL_MECHANISM';
  const code = codeOf(error);
  const forCertificate = certificateFix(code, CERTIFICATE_SETTINGS);
  if (forCertificate) return forCertificate;
  if (isUnreachable(error)) {
    return error.broker && !brokers.includes(error.broker)
      ? `The cluster names ${error.broker} as a broker; make that reachable, or correct its advertised.listeners`
      : 'Check KAFKA_BROKERS';
  }
  if (tls && (code === 'ERR_SSL_WRONG_VERSION_NUMBER' || error.message.includes('before secure TLS connection')))
    return 'This port does not seem to speak TLS; use one that does, or unset KAFKA_TLS';
  if (!error.name.startsWith('KafkaJSConnection')) return 'Check KAFKA_BROKERS';
  // A broker hangs up without a word on a client that lacks any of these.
  const lacking = [
    !tls && 'TLS, set KAFKA_TLS=true',
    !sasl && 'a password, set KAFKA_SASL_MECHANISM, KAFKA_SASL_USERNAME and KAFKA_SASL_PASSWORD',
    tls && !tls.cert && `a client certificate, set ${CERTIFICATE_SETTINGS.client}`,
  ].filter(Boolean);
  return [...lacking.map((what) => `If this port needs ${what}`), 'Otherwise check KAFKA_BROKERS'].join('. ');
}
