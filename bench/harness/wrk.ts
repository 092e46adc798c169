import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { poster } from '../http.ts';
import { type Bench, withFolder } from './bench.ts';

export const CONNECTIONS = 32;

/** A request's body, and what throws if its answer is wrong. */
export interface Case {
  body: string;
  check(answer: string): void;
}

const SCRIPT = `
local requests, sent = {}, 0
function init(args)
  for body in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, { ["Content-Type"] = "application/json" }, body)
  end
end
function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end`;

export function requireWrk(): void {
  if (spawnSync('wrk', ['--version']).error)
    throw new Error('This part needs the load generator wrk. On Debian or Ubuntu: apt-get install wrk');
}

/** wrk reads only the status, so the answers are checked first, as many at once, where a batch could mix them up. */
export async function requestsPerSecond(bench: Bench, url: string, cases: Case[]): Promise<number> {
  const { post, close } = poster(url);
  const left = [...cases];
  const caller = async () => {
    for (let one = left.pop(); one; one = left.pop()) one.check(await post(new URL(url).pathname, one.body));
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, caller)).finally(close);

  return withFolder(async (cwd) => {
    writeFileSync(join(cwd, 'post.lua'), SCRIPT);
    writeFileSync(join(cwd, 'bodies'), cases.map(({ body }) => body).join('\n'));
    const load = async (seconds: number) => {
      const args = [
        '-t1',
        `-c${CONNECTIONS}`,
        `-d${seconds}s`,
        '--timeout',
        '30s',
        '-s',
        'post.lua',
        url,
        '--',
        'bodies',
      ];
      const { stdout } = await promisify(execFile)('wrk', args, { cwd });
      assert(!/Non-2xx|Socket errors/.test(stdout), `Some requests to ${url} failed:\n${stdout}`);
      return Number(/Requests\/sec:\s+(\S+)/.exec(stdout)?.[1]);
    };
    // Not timed, since code is compiled and caches fill meanwhile.
    await load(bench.size(5, 1));
    return load(bench.size(15, 2));
  });
}
