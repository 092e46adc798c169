// The thread of one shard of a backtest.
import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { parseProject } from '@portent/project';
import { environmentVariables } from '@portent/project-files';
import { packResult } from './backtest/shards/packed-rows.ts';
import { Shard } from './backtest/shards/shard.ts';
import type { ProjectSource } from './backtest/shards/shard-pool.ts';

const port = parentPort as MessagePort;
const { text, path }: ProjectSource = workerData;
const shard = new Shard(parseProject(text, path, environmentVariables()));
for await (const [task] of on(port, 'message')) port.postMessage((await shard.run(task)).map(packResult));
