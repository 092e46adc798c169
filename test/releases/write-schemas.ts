import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeSurface, SCHEMAS } from './surface.ts';

mkdirSync(SCHEMAS, { recursive: true });
for (const [name, content] of Object.entries(describeSurface()))
  writeFileSync(join(SCHEMAS, name), JSON.stringify(content));
