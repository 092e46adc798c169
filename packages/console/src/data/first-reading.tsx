import { ARRIVAL_TIME, type ProjectInfo } from '@portent/contracts';
import { Copy } from 'lucide-react';
import { useState } from 'react';
import { storedKey } from '../api/session.ts';
import { ActionButton } from '../ui/forms.tsx';
import { Code, Panel } from '../ui/layout.tsx';
import { Refusals } from './input-report.tsx';

type Stream = ProjectInfo['streams'][number];

const SHOWN_FIELDS = 3;

/** For a stream that has taken nothing yet: what it has refused, and a command that it would take. */
export function FirstReading({ stream }: { stream: Stream }) {
  const [time] = useState(() => new Date().toISOString());
  const command = commandFor(stream, time);
  async function copy(): Promise<string> {
    await navigator.clipboard.writeText(command);
    return 'Copied.';
  }
  return (
    <>
      <Refusals stream={stream.name} />
      <Panel
        title={`Send a first reading to ${stream.name}`}
        actions={
          isSecureContext && (
            <ActionButton action={copy}>
              <Copy /> Copy
            </ActionButton>
          )
        }
      >
        <div className="padded">
          <Code>{command}</Code>
          <p className="muted">
            Or send a whole file with <code>portent send FILE</code>. This page changes by itself when readings come.
          </p>
        </div>
      </Panel>
    </>
  );
}

function commandFor({ name, entity, key, time, id, fields }: Stream, now: string): string {
  const values = fields
    .filter(({ column }) => column !== undefined)
    .slice(0, SHOWN_FIELDS)
    .map(({ column, type, range = [1, 1] }) => [
      column,
      { number: (range[0] + range[1]) / 2, boolean: false, string: 'text' }[type],
    ]);
  const reading = {
    ...Object.fromEntries(values),
    [key]: `${entity}-1`,
    ...(time !== ARRIVAL_TIME && { [time]: now }),
    ...(id && { [id]: '1' }),
  };
  return [
    `curl ${location.origin}/api/v1/streams/${name}/readings`,
    ...(storedKey() === undefined ? [] : ['-H "authorization: Bearer $PORTENT_API_KEY"']),
    "-H 'content-type: application/json'",
    `-d '${JSON.stringify(reading).replaceAll("'", "'\\''")}'`,
  ].join(' \\\n  ');
}
