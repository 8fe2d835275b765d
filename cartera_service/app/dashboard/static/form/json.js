// JSON that loses nothing: a number keeps its digits, as a seed must, and an object is a Map in its own order.

export class Figure {
  constructor(text) {
    this.text = text;
  }
  toString() {
    return this.text;
  }
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s,:[\]{}"]+/g;

export function parse(text) {
  JSON.parse(text); // It checks the syntax, so commas and colons can be skipped below.
  const tokens = text.match(TOKEN);
  let at = 0;
  function next() {
    const token = tokens[at++];
    if (token !== "[" && token !== "{") return /^[-\d]/.test(token) ? new Figure(token) : JSON.parse(token);
    const made = token === "[" ? [] : new Map();
    while (tokens[at] !== "]" && tokens[at] !== "}") {
      const first = next();
      if (token === "[") made.push(first);
      else if (made.has(first)) throw new SyntaxError(`The field "${first}" is given twice in one object`);
      else made.set(first, next());
    }
    at++;
    return made;
  }
  return next();
}

export const isNested = (value) => value instanceof Map || Array.isArray(value);

/** With an `indent`, what holds other lists or objects takes several lines. */
export function write(value, indent = null) {
  if (!isNested(value)) return value instanceof Figure ? value.text : JSON.stringify(value ?? null);
  const [open, close] = value instanceof Map ? "{}" : "[]";
  const inner = indent !== null && [...value.values()].some(isNested) ? `${indent}  ` : null;
  const name = (key) => (value instanceof Map ? `${JSON.stringify(key)}: ` : "");
  const parts = [...value.entries()].map(([key, part]) => name(key) + write(part, inner));
  if (inner === null) return open + parts.join(", ") + close;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

export const below = (pointer, step) => `${pointer}/${String(step).replaceAll("~", "~0").replaceAll("/", "~1")}`;
