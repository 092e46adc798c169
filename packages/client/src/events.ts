/** The JSON payload of each event in a stream of server-sent events, as Portent writes them. */
export async function* readEvents<Payload>(response: Response): AsyncGenerator<Payload> {
  let unfinished = '';
  for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) if (line.startsWith('data: ')) yield JSON.parse(line.slice('data: '.length));
  }
}
