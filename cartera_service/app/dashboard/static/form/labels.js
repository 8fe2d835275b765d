// A pasted matrix or list that has labels goes in the order of the names that it belongs to, or is refused.
// The schema's `x-labels` says where those are: in the list of a sibling field, or as in "risks/name" and "data/line".

const pasted = new WeakMap(); // From the cells of a paste, or from the names that they gave, to their labels.
const folded = (name) => String(name).normalize().trim().replace(/\s+/g, " ").toLowerCase();
const quoted = (names) => names.slice(0, 12).map((name) => `"${name}"`).join(", ") + (names.length > 12 ? ", …" : "");

export function withLabels(cells, labels) {
  if (labels) pasted.set(cells, labels);
  return cells;
}

/** Where each name is among the labels. */
function places(names, labels, refuse) {
  const keys = labels.map(folded);
  const found = names.map((name) => (labels.includes(name) ? labels.indexOf(name) : keys.indexOf(folded(name))));
  if (!found.includes(-1) && new Set(found).size === labels.length && found.length === labels.length) return found;
  refuse(`The labels are ${quoted(labels)}, but the names are ${quoted(names)}. Make them the same, or paste the numbers without labels in the order of the names.`);
}

function namesIn(block, source) {
  const [field, key] = source.split("/");
  const held = block.get(field);
  if (!key) return held;
  if (Array.isArray(held)) return held.map((item) => item?.get?.(key) ?? "");
  // Of a table, only pasted cells are known here. The service matches the names with those in a dataset.
  const own = folded(held?.get?.("column_names")?.get(key) ?? key);
  const [, column] = [...(held?.get?.("columns") ?? [])].find(([name]) => folded(name) === own) ?? [];
  return column && [...new Set(column.map(String))];
}

/** Changes `block`, the fields of one object as they were read. */
export function matchLabels(block, field, source, refuse) {
  const value = block.get(field);
  const names = namesIn(block, source);
  if (value instanceof Map) {
    // A copula holds its own names. Those that a paste gave must be the names outside it.
    for (const [key, labels] of value) {
      const order = names?.length && pasted.get(labels) === labels && places(names, labels, refuse);
      if (order) value.set(key, labels.map((_, at) => names[order.indexOf(at)]));
    }
    return;
  }
  const labels = pasted.get(value);
  if (!labels) return;
  if (!names?.length) return void block.set(source, withLabels(labels, labels));
  const order = places(names, labels, refuse);
  const arranged = (items) => order.map((at) => (Array.isArray(items[at]) ? arranged(items[at]) : items[at]));
  if (order) block.set(field, arranged(value));
}
