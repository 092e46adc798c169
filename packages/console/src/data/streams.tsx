import { ARRIVAL_TIME, type ProjectInfo } from '@portent/contracts';
import { useProject, useStatus } from '../api/queries.ts';
import { Sparkline } from '../charts/sparkline.tsx';
import { NONE, number } from '../text/numbers.ts';
import { Facts, Panel } from '../ui/layout.tsx';
import { LineageLink, ModelLink } from '../ui/links.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { FirstReading } from './first-reading.tsx';
import { useInputRate } from './input-rate.ts';
import { InputNotices } from './input-report.tsx';

export function Streams() {
  return (
    <Loaded query={useProject()}>
      {({ streams }) =>
        streams.length === 0 ? (
          <Empty>The project has no streams.</Empty>
        ) : (
          streams.map((stream) => <Stream key={stream.name} stream={stream} />)
        )
      }
    </Loaded>
  );
}

function Stream({ stream }: { stream: ProjectInfo['streams'][number] }) {
  const { name, entity, key, time, timezone, interval, grace, fields } = stream;
  const { readings, clock, input } = useStatus().data?.streams.find((one) => one.name === name) ?? {};
  const rate = useInputRate()(name);
  return (
    <>
      {readings?.accepted === 0 && <FirstReading stream={stream} />}
      {input && <InputNotices input={input} />}
      <Panel title={name} note={`of each ${entity}${interval ? `, every ${interval}` : ''}`}>
        <Facts
          inline
          of={{
            'Last minute': number(rate.perSecond, 'readings/s'),
            'Last 15 min': <Sparkline values={rate.history} label="Readings a second" />,
            Accepted: number(readings?.accepted),
            Rejected: number(readings?.rejected),
            'Missing values': number(input?.missing_values),
            Repeats: number(readings?.duplicates),
            Late: number(readings?.late),
            Unjudged: number(readings?.unjudged),
            Clock: <Time at={clock} />,
            Key: key,
            Time: time === ARRIVAL_TIME ? 'of arrival' : `${time} (${timezone})`,
            Grace: grace,
          }}
        />
        <Table
          label={`Fields of ${name}`}
          rows={fields}
          keyOf={(field) => field.name}
          empty="It has no fields."
          columns={[
            {
              head: 'Field',
              cell: (field) => <LineageLink node={`field:${name}.${field.name}`}>{field.name}</LineageLink>,
            },
            { head: 'Type', is: 'extra', cell: (field) => field.type },
            { head: 'Unit', cell: (field) => field.unit ?? NONE },
            {
              head: 'Valid range',
              cell: ({ range, unit }) => (range ? `${number(range[0])} to ${number(range[1], unit)}` : NONE),
            },
            {
              head: 'Comes from',
              is: 'main extra',
              cell: ({ model_id, formula, column }) =>
                model_id ? (
                  <ModelLink name={model_id} />
                ) : formula ? (
                  <code>{formula}</code>
                ) : (
                  <span className="muted">column {column}</span>
                ),
            },
          ]}
        />
      </Panel>
    </>
  );
}
