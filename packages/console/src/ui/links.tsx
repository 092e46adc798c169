import { Link } from 'react-router';
import { entityPath, withQuery } from '../shell/address.ts';

export function EntityLink({ of }: { of: { entity: string; entity_id: string } }) {
  return (
    <Link className="name" to={entityPath(of.entity, of.entity_id)}>
      {of.entity_id}
    </Link>
  );
}

export function ModelLink({ name, tab }: { name: string; tab?: string }) {
  return <Link to={tab ? `/models/${name}/${tab}` : `/models/${name}`}>{name}</Link>;
}

export function LineageLink({ node, children }: { node: string; children: string }) {
  return <Link to={withQuery('/data/lineage', { node })}>{children}</Link>;
}
