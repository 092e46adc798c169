import { fileURLToPath } from 'node:url';
import type { Client } from '@portent/client';

/** What the demo of an example works with. It runs in a temporary folder, which is the working directory. */
export interface DemoContext {
  client: Client;
  /** End after the results, and do not go on in real time. */
  once: boolean;
  signal: AbortSignal;
  /** Prints a command line of `portent` and runs it. Its arguments hold no spaces. */
  portent(command: string, introduction?: string): Promise<void>;
}

export function printAddress(url: string): void {
  console.log(`\nThe console is at ${url}, and the API is described at ${url}/docs.`);
}

/** The bundle's chunks lie in dist/, beside the examples' folder. */
export function exampleFile(path: string): string {
  return fileURLToPath(new URL(`../examples/${path}`, import.meta.url));
}
