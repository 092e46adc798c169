import type { ReactNode } from 'react';
import { useParams } from 'react-router';
import { Tabs } from './layout.tsx';
import { NotFound } from './states.tsx';

export interface View {
  name: string;
  label: string;
  content: ReactNode;
  /** False leaves it out. */
  when?: boolean;
}

/** Views at `<base>/<name>`, by the route's `tab`. The first is also at `base` itself. `query` goes along to each. */
export function Tabbed({ base, views, query = '' }: { base: string; views: View[]; query?: string }) {
  const offered = views.filter(({ when }) => when !== false);
  const { tab = offered[0].name } = useParams();
  return (
    <>
      <Tabs
        tabs={offered.map(({ name, label }) => ({ to: `${base}/${name}${query}`, label }))}
        current={`${base}/${tab}`}
      />
      {offered.find(({ name }) => name === tab)?.content ?? <NotFound />}
    </>
  );
}
