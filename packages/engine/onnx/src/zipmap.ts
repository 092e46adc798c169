import { ATTRIBUTE, ELEMENT, GRAPH, MODEL, NODE, VALUE } from './graph.ts';
import { field, fieldsOf, replaceFields, textOf, valuesOf } from './wire.ts';

// Field numbers of onnx.proto.
const TYPE = { tensor: 1 };
const TENSOR = { element: 1, shape: 2 };
const SHAPE = { dimension: 1 };
const DIMENSION = { size: 1 };

/**
 * Classifiers often end in a ZipMap, which makes a list of maps that ONNX Runtime cannot give to Node. Each such output
 * keeps its name and becomes the `[rows, classes]` tensor that the ZipMap was given. Null when there is none.
 */
export function withoutZipMaps(model: Buffer): Buffer | null {
  if (!model.includes('ZipMap')) return null;
  return replaceFields(model, [MODEL.graph], ({ value }) => field(MODEL.graph, convertGraph(value)));
}

function convertGraph(graph: Buffer): Buffer {
  /** The values that were lists of maps, with their counts of classes. Nodes are stored in the order that they run. */
  const classesOf = new Map<string, number>();
  const converted = replaceFields(graph, [GRAPH.node], ({ value: node }) => {
    const [operator, input, output] = [NODE.operator, NODE.input, NODE.output].map((number) => textOf(node, number));
    const passedOn = operator === 'Identity' ? classesOf.get(input) : undefined;
    if (passedOn !== undefined) classesOf.set(output, passedOn);
    if (operator !== 'ZipMap' || textOf(node, NODE.domain) !== 'ai.onnx.ml') return undefined;
    classesOf.set(output, countLabels(node));
    return field(GRAPH.node, field(NODE.input, input), field(NODE.output, output), field(NODE.operator, 'Identity'));
  });
  return replaceFields(converted, [GRAPH.output, GRAPH.valueInfo], ({ number, value }) => {
    const name = textOf(value, VALUE.name);
    const classes = classesOf.get(name);
    return classes === undefined ? undefined : field(number, field(VALUE.name, name), matrixType(classes));
  });
}

function countLabels(node: Buffer): number {
  let count = 0;
  for (const attribute of valuesOf(node, NODE.attribute)) {
    // Integers may be packed into one field. The last byte of each is under 128.
    for (const { number, value } of fieldsOf(attribute, [ATTRIBUTE.ints, ATTRIBUTE.strings]))
      count += number === ATTRIBUTE.ints ? value.filter((byte) => byte < 128).length : 1;
  }
  return count;
}

function matrixType(columns: number): Buffer {
  const shape = field(TENSOR.shape, field(SHAPE.dimension), field(SHAPE.dimension, field(DIMENSION.size, columns)));
  return field(VALUE.type, field(TYPE.tensor, field(TENSOR.element, ELEMENT.float), shape));
}
