import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { PortentError } from '@portent/errors';

export type Environment = Record<string, string | undefined>;

const CONNECT_TIMEOUT_MS = 10_000;
const SILENCE_TIMEOUT_MS = 30_000;

export function bucketSettings(environment: Environment): S3ClientConfig {
  const endpoint = endpointOf(environment);
  return {
    credentials: keysOf(environment),
    region: environment.AWS_REGION || environment.AWS_DEFAULT_REGION || 'us-east-1',
    followRegionRedirects: endpoint === undefined,
    endpoint,
    forcePathStyle: endpoint !== undefined,
    ignoreConfiguredEndpointUrls: true,
    // The mode "auto", which a shared AWS configuration may set, asks the instance metadata service.
    defaultsMode: 'standard',
    // Many S3-compatible servers reject the checksums that the SDK adds by default.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: CONNECT_TIMEOUT_MS, socketTimeout: SILENCE_TIMEOUT_MS },
  };
}

/**
 * Undefined leaves the credentials to the SDK, which looks for a profile and then for the role of the pod or machine.
 */
function keysOf(environment: Environment): S3ClientConfig['credentials'] {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = environment;
  if (accessKeyId && secretAccessKey) {
    return { accessKeyId, secretAccessKey, sessionToken: environment.AWS_SESSION_TOKEN || undefined };
  }
  if (!accessKeyId && !secretAccessKey && environment.AWS_EC2_METADATA_DISABLED === 'false') return undefined;
  throw new PortentError(
    'invalid',
    'Iceberg tables in S3 need AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Set both, or set neither and AWS_EC2_METADATA_DISABLED=false to use an AWS profile or the role of this machine.',
  );
}

function endpointOf(environment: Environment): string | undefined {
  const variable = environment.AWS_ENDPOINT_URL_S3 ? 'AWS_ENDPOINT_URL_S3' : 'AWS_ENDPOINT_URL';
  const endpoint = environment[variable];
  if (!endpoint) return undefined;
  if (/^https?:\/\/[^@]+$/.test(endpoint) && URL.canParse(endpoint)) return endpoint;
  throw new PortentError('invalid', `${variable} must be a URL without a password, such as http://localhost:9000.`);
}
