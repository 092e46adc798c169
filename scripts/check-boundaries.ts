// Checks that imports follow the layers and form no cycle, and that each package declares exactly what it imports.
import { fileURLToPath } from 'node:url';
import { violationsIn } from './boundaries/rules.ts';
import { readWorkspace } from './boundaries/workspace.ts';

const packages = await readWorkspace(process.argv[2] ?? fileURLToPath(new URL('..', import.meta.url)));
const violations = violationsIn(packages);
for (const violation of violations) console.error(violation);
if (violations.length > 0) process.exitCode = 1;
else console.log(`Import boundaries hold in ${packages.length} packages.`);
