import { Agent, request } from 'node:http';
import { urlToHttpOptions } from 'node:url';

/** Posts over kept-alive connections, as bare as Node allows, since the client's time is counted too. */
export function poster(base: string): { post(path: string, body: string | Buffer): Promise<string>; close(): void } {
  const agent = new Agent({ keepAlive: true });
  const target = {
    ...urlToHttpOptions(new URL(base)),
    method: 'POST',
    agent,
    headers: { 'content-type': 'application/json' },
  };
  const post = (path: string, body: string | Buffer) =>
    new Promise<string>((resolve, reject) => {
      const asking = request({ ...target, path }, (response) => {
        const chunks: Buffer[] = [];
        response
          .on('data', (chunk) => chunks.push(chunk))
          .on('end', () => {
            const text = String(Buffer.concat(chunks));
            if (Number(response.statusCode) < 300) resolve(text);
            else reject(new Error(`${response.statusCode} ${text}`));
          });
      });
      asking.on('error', reject).end(body);
    });
  return { post, close: () => agent.destroy() };
}
