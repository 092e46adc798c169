import { ROUTES } from '@portent/contracts';
import { usePaged } from '../api/queries.ts';
import { NONE } from '../text/numbers.ts';
import { Page } from '../ui/layout.tsx';
import { ModelLink } from '../ui/links.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Candidate, Freshness, purposeOf, Released } from './model-status.tsx';
import { UploadButton } from './upload.tsx';

export function ModelsPage() {
  return (
    <Page title="Models" actions={<UploadButton />}>
      <div className="panel">
        <PagedTable
          label="Models"
          query={usePaged(ROUTES.listModels)}
          keyOf={(model) => model.model_id}
          empty={
            <>
              There are no models yet. Upload an ONNX file here, or with <code>portent models push NAME FILE</code>.
            </>
          }
          columns={[
            {
              head: 'Model',
              cell: (model) => (
                <>
                  <ModelLink name={model.model_id} />
                  <small>{purposeOf(model)}</small>
                </>
              ),
            },
            {
              head: 'Schedule (UTC)',
              is: 'extra',
              cell: ({ schedule }) => (schedule ? <code>{schedule}</code> : NONE),
            },
            { head: 'Released', is: 'extra', cell: (model) => <Released model={model} /> },
            { head: 'Scores', cell: (model) => <Freshness model={model} /> },
            { head: 'Candidate', is: 'wrap', cell: (model) => <Candidate model={model} /> },
          ]}
        />
      </div>
    </Page>
  );
}
