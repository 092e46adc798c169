import { readFileSync, writeFileSync } from 'node:fs';
import type { Certificates } from '../support/certificates.ts';
import { freePorts } from '../support/ports.ts';
import { LOOPBACK } from './broker.ts';
import { startKafka } from './start.ts';

/**
 * A broker with an authorizer. On its plain port anyone may do anything. The users `portent` (by any mechanism, or by the
 * client certificate) and `guest` (by PLAIN) have the given password, and no rights at first.
 */
export async function startSecuredKafka({ ca, server }: Certificates, password: string) {
  const [saslPort, certificatePort] = await freePorts(2);
  const listeners = `SASL_SSL://${LOOPBACK}:${saslPort},SSL://${LOOPBACK}:${certificatePort}`;
  const keyStore = `${server.key}.store`;
  writeFileSync(keyStore, Buffer.concat([readFileSync(server.key), readFileSync(server.cert)]));
  const security = 'org.apache.kafka.common.security';
  const scram = `${security}.scram.ScramLoginModule required;`;
  const broker = await startKafka({
    formatArguments: [256, 512].flatMap((bits) => [
      '--add-scram',
      `SCRAM-SHA-${bits}=[name=portent,password=${password}]`,
    ]),
    settings: (usual) => ({
      listeners: `${usual.listeners},${listeners}`,
      'advertised.listeners': `${usual['advertised.listeners']},${listeners}`,
      'listener.security.protocol.map': `${usual['listener.security.protocol.map']},SASL_SSL:SASL_SSL,SSL:SSL`,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS',
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keyStore,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': ca,
      'ssl.principal.mapping.rules': 'RULE:^CN=(.*)$/$1/',
      'listener.name.ssl.ssl.client.auth': 'required',
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
      'listener.name.sasl_ssl.plain.sasl.jaas.config': `${security}.plain.PlainLoginModule required user_portent="${password}" user_guest="${password}";`,
      'listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config': scram,
      'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config': scram,
    }),
  });
  return { ...broker, withSasl: `${LOOPBACK}:${saslPort}`, withCertificate: `${LOOPBACK}:${certificatePort}` };
}
