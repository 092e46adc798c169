export interface ServerEvent {
  id?: string;
  data?: string;
}

/**
 * Yields each block of a stream of server-sent events, in the form that Portent writes. A keep-alive block is empty.
 */
export async function* readBlocks(response: Response): AsyncGenerator<ServerEvent> {
  // Not every browser can iterate over a stream.
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  if (!reader) return;
  try {
    let unfinished = '';
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const blocks = (unfinished + read.value).split('\n\n');
      unfinished = blocks.pop() ?? '';
      for (const block of blocks) {
        const lines = block.split('\n');
        const field = (start: string) => lines.find((line) => line.startsWith(start))?.slice(start.length);
        yield { id: field('id: '), data: field('data: ') };
      }
    }
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** The JSON payload of each event. */
export async function* readEvents<Payload>(response: Response): AsyncGenerator<Payload> {
  for await (const { data } of readBlocks(response)) if (data !== undefined) yield JSON.parse(data);
}
