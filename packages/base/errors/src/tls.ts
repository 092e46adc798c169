const UNKNOWN_ISSUER =
  /^(SELF_SIGNED_CERT_IN_CHAIN|DEPTH_ZERO_SELF_SIGNED_CERT|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_SIGNATURE)/;
/** OpenSSL's alerts, in which the server says what it thinks of the client. */
const CLIENT_REFUSED = /^ERR_SSL_.*ALERT_(.*CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE)/;

/** How to mend a refused certificate, from the `code` of Node's error and the names of the settings that give them. */
export function certificateFix(code = '', settings: { ca: string; client: string }): string | undefined {
  if (UNKNOWN_ISSUER.test(code))
    return `Its certificate is from an unknown authority; give that authority's certificate in ${settings.ca}`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return 'Connect by a name that its certificate lists';
  if (code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID')
    return "Renew its certificate, or correct this machine's clock";
  if (CLIENT_REFUSED.test(code)) return `It wants a client certificate that it trusts, in ${settings.client}`;
  return undefined;
}
