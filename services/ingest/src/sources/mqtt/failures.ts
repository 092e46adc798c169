import { certificateFix, codeOf, messageOf, PortentError } from '@portent/errors';
import type { MqttSettings } from '@portent/runtime/config';

const CERTIFICATE_SETTINGS = { ca: 'MQTT_TLS_CA_FILE', client: 'MQTT_TLS_CERT_FILE and MQTT_TLS_KEY_FILE' };
const NEEDS_VERSION_5 = 'Portent needs a broker that speaks MQTT 5';
const SIGN_IN = 'Check MQTT_USERNAME and MQTT_PASSWORD, and that this user may subscribe to the topic';
/** Advice for each of MQTT's reason codes. */
const FIXES = new Map([
  [0x01, NEEDS_VERSION_5],
  [0x84, NEEDS_VERSION_5],
  [0x85, 'Let the broker accept client ids that begin with PORTENT_TOPIC_PREFIX'],
  [0x86, SIGN_IN],
  [0x87, SIGN_IN],
  [0x8e, 'If this goes on, a copy of this database is running against the same broker; stop one of the two'],
  [0x8f, "Correct the stream's mqtt.topic"],
  [0x9e, "Set the stream's mqtt.sessions to 1"],
]);

/** The message names only the host, because the rest of a WebSocket's address may hold a token. */
export function mqttFailure(error: unknown, { url }: MqttSettings): PortentError {
  if (error instanceof PortentError) return error;
  const { host } = new URL(url);
  const message = messageOf(error);
  // OpenSSL puts its source file and line around the reason.
  const cause = /SSL routines:[^:]*:([^:]+)/.exec(message)?.[1] ?? message.replace(/[.:\s]+$/, '');
  const fix =
    FIXES.get((error as { code: number }).code) ??
    certificateFix(codeOf(error), CERTIFICATE_SETTINGS) ??
    'Check that it runs and speaks MQTT 5, and that the scheme and port of MQTT_URL belong together';
  return new PortentError('unavailable', `Cannot use the MQTT broker at ${host}: ${cause}. ${fix}.`);
}
