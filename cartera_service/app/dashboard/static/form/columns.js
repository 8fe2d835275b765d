// Which column of a table stands for what: the column fields, the columns that a table expects, and proposals for both.
import { element } from "../api.js";
import { blankLabel, newId, setOptions, ticks } from "./controls.js";
import { hintOf } from "./schema.js";

const bare = (name) => name.normalize().toLowerCase().replace(/[\s_.-]/g, "");
const isAlike = (name, column) => bare(name) === bare(column);
// In a symbol the case is part of the meaning: lx counts survivors, and Lx person-years.
const isSymbol = (name) => /^\p{L}[_(]?x\)?$/u.test(name);
const isSame = (name, column) => (isSymbol(name) ? name === column.trim() : isAlike(name, column));
const only = (found) => (found.length === 1 ? found[0] : undefined);

/** The column that the service finds under this name by itself. */
const found = (name, columns) =>
  columns.includes(name) ? name : only(columns.filter((each) => each.trim().toLowerCase() === name.toLowerCase()));

/** The column that has the first of these names or, failing that, the only one that has another of them. */
function fitting([name, ...usual], columns, fits = isAlike) {
  const among = (names) => only(columns.filter((column) => names.some((each) => fits(each, column))));
  return name && (among([name]) ?? among(usual));
}

/** Whether this field of the request names a column that its main table expects. */
function standsFor({ schema }, field, expected) {
  const own = schema.properties[field];
  return Boolean(own && hintOf(own, schema, "x-column")) && (own.default ?? field) === expected.name;
}

/** The column that fits a field. None if the field's default is a column, as that is used anyway. */
export function proposal(place, columns) {
  if (place.isIdle || (typeof place.fallback === "string" && found(place.fallback, columns))) return undefined;
  const { form, name } = place;
  const declared = hintOf(form.schema.properties[form.mainTable], form.schema, "x-columns")?.find((each) => standsFor(form, name, each));
  const fit = fitting([...(form.usualColumns.get(name) ?? []), ...(declared?.usual ?? [])], columns);
  return fit && form.mayPropose(fit) ? fit : undefined;
}

/** A list of columns that follows the proposals until the user chooses. `offer` fills it. */
function proposingSelect(given) {
  const select = element("select");
  const note = element("p", { class: "hint proposal", hidden: true }, "Proposed by its name. Change it if it is wrong.");
  let chosen = given, last;
  function offer(blank, columns, proposed, isEvident = false) {
    last = [blank, columns, proposed, isEvident];
    const options = [...(blank ? [["", blank]] : []), ...columns.map((name) => [name, name])];
    setOptions(select, options, (blank ? chosen : chosen || undefined) ?? proposed, "not in the table");
    note.hidden = chosen !== undefined || !proposed || isEvident;
  }
  function choose(name) {
    chosen = name;
    if (last) offer(...last);
  }
  select.addEventListener("change", () => choose(select.value));
  const save = () => (chosen === given ? null : chosen);
  return { select, note, offer, save, restore: (saved) => saved !== null && choose(saved), isChosen: () => chosen !== undefined };
}

export function column(value, place) {
  const { select, note, offer, save, restore } = proposingSelect(value);
  place.form.watchColumns((columns) => offer(blankLabel(place, String), columns, proposal(place, columns)));
  return { node: element("div", {}, select, note), read: () => select.value || undefined, save, restore };
}

export function columns(value, place) {
  const editor = ticks([], value, place, String);
  place.form.watchColumns(editor.offer);
  return editor;
}

/** A list for each expected column that has no field of its own, and for each in `given`, the table's `column_names`. */
export function expectedColumns(expected, given, place) {
  const hasField = (each) => Object.keys(place.form.schema.properties).some((field) => standsFor(place.form, field, each));
  const declared = expected.filter((each) => !(place.isMainTable && hasField(each)));
  const others = [...(given?.keys() ?? [])].filter((name) => !declared.some((each) => each.name === name));
  const parts = [...declared, ...others.map((name) => ({ name, usual: [] }))].map((column) => {
    const part = proposingSelect(given?.get(column.name));
    part.select.id = newId();
    const label = element("label", { for: part.select.id }, `Column for ${column.name}`);
    return { ...column, ...part, node: element("div", { class: "field" }, label, part.select, part.note) };
  });
  const node = element("div", { class: "grid expected", hidden: true }, ...parts.map((part) => part.node));

  function offer(columns) {
    node.hidden = !parts.length || (!columns.length && !given?.size);
    const spare = columns.filter((each) => ![...expected, ...parts].some(({ name }) => found(name, columns) === each));
    for (const part of parts) {
      const own = found(part.name, columns);
      const fit = own ?? fitting([part.name, ...part.usual], spare, part.required ? isAlike : isSame);
      // The service takes such a column even if none is named, so the list has no blank to suggest otherwise.
      const isTaken = Boolean(own || (fit && part.required));
      const isProposed = Boolean(fit) && place.form.mayPropose(fit);
      part.isImplied = isTaken && !isProposed;
      part.offer(isTaken ? null : part.required ? "Choose…" : "Not chosen", columns, isTaken || isProposed ? fit : undefined, Boolean(own));
    }
  }
  function read() {
    const isSent = ({ name, select, isImplied, isChosen }) =>
      select.value && (select.value !== name || given?.get(name) === name) && (isChosen() || !isImplied);
    return new Map(parts.filter(isSent).map(({ name, select }) => [name, select.value]));
  }
  const save = () => parts.map((part) => part.save());
  return { node, offer, read, save, restore: (saved) => parts.forEach((part, at) => part.restore(saved[at])) };
}
