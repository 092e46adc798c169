import { type ModelSummary, ROUTES } from '@portent/contracts';
import { useApi } from '../api/queries.ts';
import { PredictionValue, ScoreValue } from '../models/values.tsx';
import { NONE } from '../text/numbers.ts';
import { capital, plural } from '../text/words.ts';
import { Panel } from '../ui/layout.tsx';
import { EntityLink, ModelLink } from '../ui/links.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';

export function Riskiest({ kind }: { kind: string }) {
  const query = useApi(ROUTES.listHighestScores, { query: { entity: kind, limit: 8 } });
  return (
    <Panel title={`Riskiest ${plural(kind)}`} note="in each model's latest run">
      <Loaded query={query}>
        {({ items }) => (
          <Table
            label={`Riskiest ${plural(kind)}`}
            rows={items}
            keyOf={(score) => score.entity_id}
            empty="No model has a current score."
            columns={[
              { head: capital(kind), cell: (score) => <EntityLink of={score} /> },
              { head: 'Score', cell: (score) => <ScoreValue of={score} /> },
              {
                head: 'Led by',
                is: 'main extra',
                cell: (score) => (
                  <span className="clamp">
                    {score.top_contributors[0] ?? NONE} ({score.model_id})
                  </span>
                ),
              },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

/** Only a classifier's highest predictions are risks; a forecast's are just its largest. */
export function HighestPredictions({ model }: { model: ModelSummary }) {
  const name = model.model_id;
  const { data } = useApi(ROUTES.listStanding, { params: { name }, query: { order: 'highest', limit: 8 } });
  if (!data?.items[0]?.band) return null;
  return (
    <Panel title={`Riskiest ${plural(model.entity ?? '')}`} note={<ModelLink name={name} tab="predictions" />}>
      <Table
        label={`Highest predictions of ${name}`}
        rows={data.items}
        keyOf={(prediction) => prediction.entity_id}
        empty=""
        columns={[
          { head: capital(model.entity ?? ''), cell: (prediction) => <EntityLink of={prediction} /> },
          { head: 'Probability', cell: (prediction) => <PredictionValue of={prediction} /> },
          {
            head: 'Led by',
            is: 'main extra',
            cell: (prediction) => <span className="clamp">{prediction.factors?.[0]?.feature ?? NONE}</span>,
          },
        ]}
      />
    </Panel>
  );
}
