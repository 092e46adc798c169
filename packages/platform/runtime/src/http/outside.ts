import type { Dispatcher, RequestInit } from 'undici';

let dispatcher: Dispatcher | undefined;

/** `fetch` for services outside Portent. It follows `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`, which Node's own ignores. */
export async function fetchOutside(url: string | URL, request: RequestInit): Promise<Response> {
  // In the bundle a CommonJS package has only a default export.
  const { EnvHttpProxyAgent, fetch } = (await import('undici')).default as unknown as typeof import('undici');
  // Proxies such as Squid allow a tunnel to port 443 only, so plain HTTP is sent without one.
  dispatcher ??= new EnvHttpProxyAgent({ proxyTunnel: false });
  return (await fetch(url, { ...request, dispatcher })) as Response;
}
