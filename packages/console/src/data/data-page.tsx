import { Page } from '../ui/layout.tsx';
import { Tabbed } from '../ui/tabbed.tsx';
import { DeadLetters } from './dead-letters.tsx';
import { FeatureViews } from './feature-views.tsx';
import { LineageView } from './lineage.tsx';
import { QualityView } from './quality.tsx';
import { Quarantine } from './quarantine.tsx';
import { Rules } from './rules.tsx';
import { Streams } from './streams.tsx';

export function DataPage() {
  return (
    <Page title="Data">
      <Tabbed
        base="/data"
        views={[
          { name: 'streams', label: 'Streams', content: <Streams /> },
          { name: 'rules', label: 'Rules', content: <Rules /> },
          { name: 'features', label: 'Feature views', content: <FeatureViews /> },
          { name: 'quality', label: 'Quality', content: <QualityView /> },
          { name: 'lineage', label: 'Lineage', content: <LineageView /> },
          { name: 'dead-letters', label: 'Dead letters', content: <DeadLetters /> },
          { name: 'quarantine', label: 'Quarantine', content: <Quarantine /> },
        ]}
      />
    </Page>
  );
}
