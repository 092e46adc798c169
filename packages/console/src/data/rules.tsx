import type { ProjectInfo } from '@portent/contracts';
import { Link } from 'react-router';
import { useProject } from '../api/queries.ts';
import { SeverityBadge } from '../ui/badges.tsx';
import { Panel } from '../ui/layout.tsx';
import { LineageLink, ModelLink } from '../ui/links.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';

type Rule = ProjectInfo['rules'][number];

export function Rules() {
  return (
    <Panel title="Rules" note="from the project file">
      <Loaded query={useProject()}>
        {({ rules }) => (
          <Table
            label="Rules"
            rows={rules}
            keyOf={(rule) => rule.name}
            empty="The project has no rules."
            columns={[
              { head: 'Rule', is: 'extra', cell: (rule) => <RuleLink rule={rule} /> },
              { head: 'Severity', is: 'extra', cell: (rule) => <SeverityBadge of={rule.severity} /> },
              {
                head: 'Fires when',
                is: 'main wrap',
                cell: (rule) => (
                  <>
                    <span className="phone row">
                      <RuleLink rule={rule} />
                      <SeverityBadge of={rule.severity} />
                    </span>
                    <Condition rule={rule} />
                    <small>{rule.description}</small>
                  </>
                ),
              },
              {
                head: 'Judges',
                is: 'extra',
                cell: ({ model_id, stream }) => (model_id ? <ModelLink name={model_id} /> : stream),
              },
              {
                head: 'Alerts',
                control: null,
                cell: ({ name }) => <Link to={`/alerts?rule=${name}&status=all`}>Alerts</Link>,
              },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

function RuleLink({ rule: { name } }: { rule: Rule }) {
  return <LineageLink node={`rule:${name}`}>{name}</LineageLink>;
}

export function Condition({ rule }: { rule: Rule }) {
  if (rule.when === null) return `No reading for ${rule.no_data}`;
  return (
    <>
      <code>{rule.when}</code> {rule.for && `for ${rule.for}`}{' '}
      {rule.clear && (
        <>
          until <code>{rule.clear}</code>
        </>
      )}
    </>
  );
}
