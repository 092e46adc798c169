import { type ModelSummary, ROUTES } from '@portent/contracts';
import { useParams } from 'react-router';
import { useApi, useProject } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { predictsLife } from '../service/service-next.tsx';
import { ActionButton } from '../ui/forms.tsx';
import { Page } from '../ui/layout.tsx';
import { LineageLink } from '../ui/links.tsx';
import { Loaded, Notice } from '../ui/states.tsx';
import { Tabbed } from '../ui/tabbed.tsx';
import { Drift } from './drift.tsx';
import { Experiments } from './experiments.tsx';
import { Gates } from './gates.tsx';
import { Latency } from './latency.tsx';
import { Freshness, hasRuns, purposeOf, Released, useIsPaused } from './model-status.tsx';
import { LifeErrors, Predictions, ScoreList, SensorErrors } from './results.tsx';
import { Runs } from './runs.tsx';
import { UploadButton } from './upload.tsx';
import { Versions } from './versions.tsx';

export function ModelPage() {
  const { name = '' } = useParams();
  const query = useApi(ROUTES.getModel, { params: { name } });
  const model = query.data;
  return (
    <Page
      title={name}
      parent={{ to: '/models', label: 'Models' }}
      actions={model?.type === 'onnx' && <UploadButton model={name} />}
      about={
        model && (
          <>
            {model.state && <Freshness model={model} />}
            <span>{purposeOf(model)}</span>
            {model.schedule && (
              <span>
                Schedule <code>{model.schedule}</code> (UTC)
              </span>
            )}
            {model.type === 'onnx' && (
              <span>
                Released: <Released model={model} />
              </span>
            )}
            {(model.released_version !== null || hasRuns(model)) && (
              <LineageLink node={`model:${name}`}>Lineage</LineageLink>
            )}
          </>
        )
      }
    >
      <Loaded query={query}>{(known) => <Views key={name} model={known} />}</Loaded>
    </Page>
  );
}

function Views({ model }: { model: ModelSummary }) {
  const name = model.model_id;
  const project = useProject();
  const isPaused = useIsPaused(model);
  const [isOnnx, scoresView] = [model.type === 'onnx', model.features !== null];
  const isSensor =
    project.data?.streams.some(({ fields }) => fields.some(({ model_id }) => model_id === name)) ?? false;
  async function resume(): Promise<string> {
    await client().call(ROUTES.resumeModel, { params: { name } });
    return `${name} has resumed.`;
  }
  return (
    <Loaded query={project}>
      {() => (
        <>
          {isPaused && (
            <Notice tone="warn">
              Its scores leapt, and are withheld.{' '}
              <ActionButton calls={ROUTES.resumeModel} action={resume}>
                Take them as normal, and resume
              </ActionButton>
            </Notice>
          )}
          <Tabbed
            base={`/models/${name}`}
            views={[
              { name: 'versions', label: 'Versions', when: isOnnx, content: <Versions model={model} /> },
              {
                name: 'gates',
                label: 'Canary and shadow',
                when: isOnnx && hasRuns(model),
                content: <Gates model={model} />,
              },
              { name: 'runs', label: 'Runs', when: hasRuns(model), content: <Runs model={model} /> },
              { name: 'scores', label: 'Scores', when: scoresView, content: <ScoreList name={name} /> },
              {
                name: 'predictions',
                label: 'Predictions',
                when: model.entity !== null || (model.stream !== null && !isSensor),
                content: <Predictions model={model} />,
              },
              {
                name: 'errors',
                label: 'Error',
                when: isSensor || predictsLife(model),
                content: isSensor ? <SensorErrors model={model} /> : <LifeErrors name={name} />,
              },
              { name: 'drift', label: 'Drift', when: isOnnx && scoresView, content: <Drift model={model} /> },
              {
                name: 'experiments',
                label: 'Experiments',
                when: isOnnx && !scoresView && !isSensor,
                content: <Experiments name={name} />,
              },
              { name: 'latency', label: 'Latency', when: isOnnx, content: <Latency name={name} /> },
            ]}
          />
        </>
      )}
    </Loaded>
  );
}
