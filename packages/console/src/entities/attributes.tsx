import { type Entity, type ProjectInfo, ROUTES, type Scalar } from '@portent/contracts';
import { useProject } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { NONE } from '../text/numbers.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { Field, text } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';

type Attribute = ProjectInfo['entities'][number]['attributes'][number];

export function Attributes({ entity }: { entity: Entity }) {
  function sourceOf({ name, default: fallback }: Attribute): string {
    if (Object.hasOwn(entity.own_attributes, name)) return `This ${entity.entity}`;
    if (entity.attributes[name] === undefined) return NONE;
    return entity.attributes[name] === fallback ? 'The default' : `Cohort ${entity.cohort}`;
  }
  return (
    <Panel title="Thresholds and attributes" note="a change holds from the next reading">
      <Loaded query={useProject()}>
        {({ entities, rules }) => (
          <Table
            label="Thresholds and attributes"
            rows={entities.find(({ name }) => name === entity.entity)?.attributes ?? []}
            keyOf={({ name }) => name}
            empty="It has none."
            columns={[
              { head: 'Name', cell: ({ name }) => name },
              { head: 'Value', cell: ({ name }) => <b className="name">{String(entity.attributes[name] ?? NONE)}</b> },
              { head: 'Set by', is: 'extra', cell: sourceOf },
              {
                head: 'Used in',
                is: 'main extra',
                cell: (attribute) =>
                  rules
                    .filter(({ name }) => attribute.rules.includes(name))
                    .map(({ name, when }) => (
                      <div key={name}>
                        {name}: <code className="muted">{when}</code>
                      </div>
                    )),
              },
              {
                head: 'Actions',
                control: null,
                is: 'number',
                cell: (attribute) => <Edit entity={entity} attribute={attribute} />,
              },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

function Edit({ entity, attribute: { name, type } }: { entity: Entity; attribute: Attribute }) {
  const own = String(entity.own_attributes[name] ?? '');
  async function save(form: FormData): Promise<string> {
    const typed = text(form, 'value');
    const value: Scalar | null =
      typed === undefined ? null : { number: Number(typed), boolean: typed === 'true', string: typed }[type];
    const params = { entity: entity.entity, id: entity.entity_id };
    const { attributes } = await client().call(ROUTES.putEntity, { params, body: { attributes: { [name]: value } } });
    return `${name} is now ${attributes[name] ?? 'not set'}.`;
  }
  return (
    <DialogButton
      calls={ROUTES.putEntity}
      label={
        <>
          Edit<span className="hidden"> {name}</span>
        </>
      }
      title={`Edit ${entity.entity_id}`}
      confirm="Save"
      action={save}
    >
      <Field label={name} hint="Left empty, it comes from the cohort, or else the default.">
        {type === 'boolean' ? (
          <select name="value" defaultValue={own}>
            <option value="">Not set</option>
            <option>true</option>
            <option>false</option>
          </select>
        ) : (
          <input
            name="value"
            type={type === 'number' ? 'number' : 'text'}
            step="any"
            defaultValue={own}
            placeholder={own ? undefined : String(entity.attributes[name] ?? '')}
          />
        )}
      </Field>
    </DialogButton>
  );
}
