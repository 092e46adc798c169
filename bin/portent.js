#!/usr/bin/env node
import { existsSync } from 'node:fs';

const entry = new URL('../dist/portent.js', import.meta.url);
if (existsSync(entry)) {
  await import(entry.href);
} else {
  console.error('portent: this checkout is not built yet. Run "npm run setup" first.');
  process.exitCode = 1;
}
