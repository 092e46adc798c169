import { type ModelSummary, ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { useApi, useStatus } from '../api/queries.ts';
import { NONE } from '../text/numbers.ts';
import { Badge, State } from '../ui/badges.tsx';

/**
 * True for a model that scores a view or predicts for every entity. Only such models have runs and stored gate reports.
 */
export const hasRuns = ({ features, entity }: ModelSummary) => features !== null || entity !== null;

export function purposeOf({ features, stream, entity }: ModelSummary): string {
  if (features !== null) return `Scores ${features}`;
  if (entity !== null) return `Predicts for each ${entity}`;
  return stream === null ? 'Answers requests' : `Predicts from ${stream}`;
}

export function Released({ model: { type, released_version, pinned } }: { model: ModelSummary }) {
  if (type !== 'onnx') return <span className="muted">Built in</span>;
  if (released_version === null) return <Badge tone="warn">None</Badge>;
  return (
    <span>
      Version {released_version} {pinned && <Badge>Pinned</Badge>}
    </span>
  );
}

export function useIsPaused({ model_id }: ModelSummary): boolean {
  return useStatus().data?.models.some((state) => state.model_id === model_id && state.paused) ?? false;
}

export function Freshness({ model }: { model: ModelSummary }) {
  if (useIsPaused(model)) return <Badge tone="warn">Paused</Badge>;
  // Nothing is due of a model that has never been released, which does not make its scores fresh.
  const hasNoScores = model.type === 'onnx' && model.released_version === null && model.state === 'fresh';
  return model.state && !hasNoScores ? <State of={model.state} /> : NONE;
}

/** The newest version while it waits for release, with what its gates last said. */
export function Candidate({ model }: { model: ModelSummary }) {
  const { model_id: name, latest_version, released_version } = model;
  const version = latest_version ?? 0;
  const enabled = version > (released_version ?? 0) && model.type === 'onnx';
  const stage = useApi(ROUTES.getVersion, { params: { name, version } }, { enabled }).data?.stage;
  const reports = useApi(
    ROUTES.listGateReports,
    { params: { name }, query: { version, limit: 1 } },
    { enabled: enabled && hasRuns(model) },
  );
  const report = reports.data?.items[0];
  if (!enabled || stage === 'archived') return NONE;
  return (
    <Link to={`/models/${name}/${report ? 'gates' : 'versions'}`}>
      Version {version}
      {report && (
        <>
          , {report.kind} <State of={report.verdict} />
        </>
      )}
    </Link>
  );
}
