import { type AlertCounts, ROUTES, type Status } from '@portent/contracts';
import { SEVERITIES, UNRESOLVED } from '../alerts/vocabulary.ts';
import { useApi, useModels, useProject, useStatus, useViews } from '../api/queries.ts';
import { FirstReading } from '../data/first-reading.tsx';
import { LowestLives, predictsLife } from '../service/service-next.tsx';
import { counted } from '../text/words.ts';
import { Page } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Attention } from './attention.tsx';
import { HighestPredictions, Riskiest } from './riskiest.tsx';
import { Scoring } from './scoring.tsx';
import { Sites } from './sites.tsx';
import { Tiles } from './tiles.tsx';
import { Troubles } from './troubles.tsx';

export function OverviewPage() {
  const status = useStatus();
  const project = useProject().data;
  const counts = useApi(ROUTES.countAlerts, { query: { status: UNRESOLVED } });
  const models = useModels().data?.items ?? [];
  const views = useViews().data?.items ?? [];
  const isScored = (kind: string) =>
    views.some(({ name, entity }) => entity === kind && models.some(({ features }) => features === name));
  const isEmpty = status.data?.readings.accepted === 0;
  return (
    <Page
      title="Overview"
      about={status.data && counts.data && <span className="headline">{headline(status.data, counts.data)}</span>}
    >
      <Loaded query={status}>{(known) => <Troubles status={known} />}</Loaded>
      {isEmpty && project?.streams[0] && <FirstReading stream={project.streams[0]} />}
      <Loaded query={counts}>{(known) => <Tiles counts={known} />}</Loaded>
      <div className="halves">
        <div className="stack">
          <Attention />
        </div>
        <div className="stack">
          {project?.entities
            .filter(({ site, cohort }) => site ?? cohort)
            .map((kind) => (
              <Sites key={kind.name} kind={kind} />
            ))}
          {models.filter(predictsLife).map((model) => (
            <LowestLives key={model.model_id} model={model} />
          ))}
          <Scoring />
          {project?.entities
            .filter(({ name }) => isScored(name))
            .map(({ name }) => (
              <Riskiest key={name} kind={name} />
            ))}
          {models
            .filter(({ entity }) => entity !== null)
            .map((model) => (
              <HighestPredictions key={model.model_id} model={model} />
            ))}
        </div>
      </div>
    </Page>
  );
}

function headline({ readings, services }: Status, { alerts, severities }: AlertCounts): string {
  const worst = SEVERITIES.find((severity) => severities[severity] > 0);
  if (worst)
    return `${counted(alerts, 'alert')} ${alerts === 1 ? 'is' : 'are'} unresolved. The worst is ${worst.toLowerCase()}.`;
  if (services.some(({ health }) => health !== 'healthy'))
    return 'No alert is unresolved, but Portent may be missing some.';
  return readings.accepted === 0 ? 'No reading has come yet.' : 'No alert is unresolved.';
}
