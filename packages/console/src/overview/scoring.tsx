import { Link } from 'react-router';
import { useModels } from '../api/queries.ts';
import { Candidate, Freshness, Released } from '../models/model-status.tsx';
import { Panel } from '../ui/layout.tsx';
import { ModelLink } from '../ui/links.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';

const SHOWN = 8;

export function Scoring() {
  return (
    <Panel title="Models" actions={<Link to="/models">All models</Link>}>
      <Loaded query={useModels()}>
        {({ items }) => (
          <Table
            label="Models"
            rows={items.slice(0, SHOWN)}
            keyOf={(model) => model.model_id}
            empty="The project has no models."
            columns={[
              { head: 'Model', cell: (model) => <ModelLink name={model.model_id} /> },
              { head: 'Released', is: 'extra', cell: (model) => <Released model={model} /> },
              { head: 'Scores', when: items.some(({ state }) => state), cell: (model) => <Freshness model={model} /> },
              { head: 'Candidate', is: 'main', cell: (model) => <Candidate model={model} /> },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
