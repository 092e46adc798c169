const REQUESTS_AT_ONCE = 8;

/** Works through the items a few at a time. When it fails, nothing is still running. */
export async function inParallel<Item>(items: Iterable<Item>, work: (item: Item) => Promise<void>): Promise<void> {
  const queue = [...items].reverse();
  const errors: unknown[] = [];
  async function drain(): Promise<void> {
    while (queue.length > 0 && errors.length === 0)
      await work(queue.pop() as Item).catch((error) => errors.push(error));
  }
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, drain));
  if (errors.length > 0) throw errors[0];
}
