import { type Entity, ROUTES } from '@portent/contracts';
import { connect, printJson } from '@portent/terminal';
import { plainText } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

export async function retireEntities(entity: string, ids: string[], { url, json }: RemoteFlags): Promise<void> {
  const client = connect(url);
  const items: Entity[] = [];
  for (const id of ids) {
    items.push(await client.call(ROUTES.retireEntity, { params: { entity, id } }));
    if (!json) console.log(plainText(`Retired ${entity} ${id}.`));
  }
  if (json) printJson({ items });
}
