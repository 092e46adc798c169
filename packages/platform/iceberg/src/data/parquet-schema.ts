import type { ParquetWriter } from 'hyparquet-writer';
import type { Field, FieldType, Primitive } from '../metadata/schema.ts';

type SchemaElement = ParquetWriter['schema'][number];

const ELEMENTS: Record<Primitive, Omit<SchemaElement, 'name'>> = {
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  boolean: { type: 'BOOLEAN' },
  int: { type: 'INT32' },
  long: { type: 'INT64' },
  double: { type: 'DOUBLE' },
  timestamptz: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MICROS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MICROS' },
  },
};

/** A column chunk of a row group. */
export interface Leaf {
  id: number;
  type: Primitive;
  isInList: boolean;
}

/** The fields must all be of types that this package writes. */
export function parquetSchemaOf(fields: Field[]): { elements: SchemaElement[]; leaves: Leaf[] } {
  const elements: SchemaElement[] = [{ name: 'table', num_children: fields.length }];
  const leaves: Leaf[] = [];
  function add({ id, name, required, type }: Field, isInList: boolean): void {
    const element = { name, field_id: id, repetition_type: required ? 'REQUIRED' : 'OPTIONAL' } as const;
    if (typeof type === 'string') {
      elements.push({ ...element, ...ELEMENTS[type as Primitive] });
      leaves.push({ id, type: type as Primitive, isInList });
    } else if (type.type === 'struct') {
      elements.push({ ...element, num_children: type.fields.length });
      for (const member of type.fields) add(member, isInList);
    } else if (type.type === 'list') {
      elements.push({ ...element, num_children: 1, converted_type: 'LIST', logical_type: { type: 'LIST' } });
      elements.push({ name: 'list', repetition_type: 'REPEATED', num_children: 1 });
      add({ id: type['element-id'], name: 'element', required: type['element-required'], type: type.element }, true);
    }
  }
  for (const field of fields) add(field, false);
  return { elements, leaves };
}

/** Leaves out what is of a type that this package does not write. */
export function writableFields(fields: Field[]): Field[] {
  return fields.flatMap((field) => {
    const type = writableType(field.type);
    return type ? [{ ...field, type }] : [];
  });
}

export function writableType(type: FieldType): FieldType | undefined {
  if (typeof type === 'string') return Object.hasOwn(ELEMENTS, type) ? type : undefined;
  if (type.type === 'map') return undefined;
  if (type.type === 'list') {
    const element = writableType(type.element);
    return element && { ...type, element };
  }
  const fields = writableFields(type.fields);
  return fields.length > 0 ? { ...type, fields } : undefined;
}
