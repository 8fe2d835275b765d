// Which column of a table stands for what: the column fields, the columns that a table expects, and proposals for both.
import { element } from "../api.js";
import { blankLabel, newId, setOptions, ticks } from "./controls.js";

const bare = (name) => name.normalize().toLowerCase().replace(/[\s_.-]/g, "");
const only = (found) => (found.length === 1 ? found[0] : undefined);

/** The column that the service finds under this name by itself. */
const found = (name, columns) =>
  columns.includes(name) ? name : only(columns.filter((each) => each.trim().toLowerCase() === name.toLowerCase()));

/** The column that has the first of these names or, failing that, the only one that has another of them. */
function fitting([name, ...usual], columns) {
  const among = (names) => only(columns.filter((each) => names.map(bare).includes(bare(each))));
  return name && (among([name]) ?? among(usual));
}

/** The column that fits a field. None if the field's default is a column, as that is used anyway. */
export function proposal(place, columns) {
  if (place.isIdle || (typeof place.fallback === "string" && found(place.fallback, columns))) return undefined;
  const fit = fitting(place.form.usualColumns.get(place.name) ?? [], columns);
  return fit && place.form.mayPropose(fit) ? fit : undefined;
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

/** A list for each column that a table expects, and for each that its `column_names` has. `read` gives the latter. */
export function expectedColumns(declared, given, place) {
  const others = [...(given?.keys() ?? [])].filter((name) => !declared.some((each) => each.name === name));
  const parts = [...declared, ...others.map((name) => ({ name, usual: [] }))].map((expected) => {
    const part = proposingSelect(given?.get(expected.name));
    part.select.id = newId();
    const label = element("label", { for: part.select.id }, `Column for ${expected.name}`);
    return { ...expected, ...part, node: element("div", { class: "field" }, label, part.select, part.note) };
  });
  const node = element("div", { class: "grid expected", hidden: true }, ...parts.map((part) => part.node));

  function offer(columns) {
    node.hidden = !parts.length || (!columns.length && !given?.size);
    const spare = columns.filter((each) => !parts.some(({ name }) => found(name, columns) === each));
    for (const part of parts) {
      const own = found(part.name, columns);
      const fit = own ?? fitting([part.name, ...part.usual], spare);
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
