// Editors that hold other fields: objects, tuples, and lists or maps that grow.
import { element } from "../api.js";
import { button, newId, setOptions } from "./controls.js";
import { field } from "./editors.js";
import { below } from "./json.js";
import { matchLabels } from "./labels.js";
import { branches, hintOf, inWords, isScalar, leadsToMain, optionsOf } from "./schema.js";

const FEW_FIELDS = 4;

/** Required, main and filled fields come first. The rest, unless they are few, are under "More options". */
export function object(schema, value, place) {
  const { form } = place;
  const given = value ?? new Map();
  const required = schema.required ?? [];
  const isTag = (name) => "const" in schema.properties[name] && place.inChoice;
  const names = Object.keys(schema.properties).filter((name) => !isTag(name));
  const ways = schema["x-alternatives"] ?? [];
  const fields = new Map([...new Set([...names, ...given.keys()])].flatMap((name) => {
    const known = Object.hasOwn(schema.properties, name);
    if (known && isTag(name)) return [];
    const own = {
      form,
      name,
      above: [...(place.above ?? []), schema.properties],
      isIdle: place.isIdle,
      label: known ? inWords(name) : name,
      required: required.includes(name) || ways.some((way) => way[0] === name),
      isMainTable: schema === form.schema && name === form.mainTable,
    };
    return [[name, field(known ? schema.properties[name] : { description: "Unknown field. Clear it." }, given.get(name), own)]];
  }));

  const main = element("div", { class: "grid" });
  const more = element("div", { class: "grid" });
  const isColumn = (name) => form.hasTable && schema === form.schema && branches(schema.properties[name], form.schema).every((each) => each["x-column"]);
  const isMain = (name) =>
    names.length <= FEW_FIELDS || required.includes(name) || given.has(name) || form.shown.includes(name) ||
    leadsToMain(schema.properties[name], form.schema) || (isColumn(name) && schema.properties[name].default);
  const first = (name) => required.includes(name) || ways.flat().includes(name);
  const ordered = [...fields.keys()].sort((one, other) => first(other) - first(one));
  const chooser = ways.length ? wayChooser(ways, fields, given, schema === form.schema ? form : null) : null;
  for (const name of ordered) {
    if (!ways.flat().includes(name)) (isMain(name) ? main : more).append(fields.get(name).node);
    else if (!chooser.node.parentNode) main.append(chooser.node, ...ways.flat().map((each) => fields.get(each).node));
  }
  const folded = more.children.length ? element("details", {}, element("summary", {}, "More options"), more) : null;
  const isFolded = (name) => fields.get(name).node.parentNode === more;
  function unfold(names) {
    for (const name of names.filter(isFolded)) main.append(fields.get(name).node);
    if (!more.children.length) folded?.remove();
  }
  const hasProposal = (name) => fields.get(name).node.querySelector(".proposal:not([hidden])");
  form.afterColumns(() => unfold(ordered.filter(hasProposal)));

  function read(pointer, faults) {
    const made = new Map();
    for (const name of new Set([...given.keys(), ...Object.keys(schema.properties)])) {
      const part = fields.get(name);
      if (part?.node.hidden) continue;
      const found = part ? part.read(below(pointer, name), faults) : schema.properties[name].const;
      if (found !== undefined) made.set(name, found);
    }
    // A tag with a default must still be given, as it tells the members of a union apart.
    for (const name of ["family", "type"]) {
      const usual = place.inChoice && !value && schema.properties[name]?.default;
      if (usual && !made.has(name)) made.set(name, usual);
    }
    for (const name of names) {
      const source = hintOf(schema.properties[name], form.schema, "x-labels");
      if (source) matchLabels(made, name, source, (detail) => faults.push({ pointer: below(pointer, name), detail }));
    }
    return made;
  }
  const save = () => ({
    fields: [...fields.values()].map((part) => part.save()),
    way: chooser?.save(),
    unfolded: ordered.filter((name) => !isFolded(name)),
    isOpen: folded?.open,
  });
  function restore(saved) {
    chooser?.restore(saved.way);
    [...fields.values()].forEach((part, at) => part.restore(saved.fields[at]));
    unfold(saved.unfolded);
    if (folded) folded.open = saved.isOpen;
  }
  return { node: element("div", { class: "block" }, main, folded), read, save, restore, group: true };
}

/** Shows the fields of one way. If the request came with several, all of them show until one is chosen. */
function wayChooser(ways, fields, given, form) {
  const used = ways.filter((way) => way.some((name) => given.get(name) != null));
  const led = used.find(([name]) => given.get(name) != null) ?? used[0] ?? ways[0];
  const id = newId();
  const select = setOptions(element("select", { id }), ways.map(([name]) => [name, inWords(name)]), led[0]);
  let chosen = null;
  function show(shown) {
    ways.forEach((way) => way.forEach((name) => (fields.get(name).node.hidden = !shown.includes(way))));
    if (form?.hasTable) form.useTable(!fields.get(form.mainTable).node.hidden);
  }
  function choose(name) {
    chosen = select.value = name;
    show([ways[select.selectedIndex]]);
  }
  select.addEventListener("change", () => choose(select.value));
  show([led, ...used]);
  const node = element("div", { class: "field wide" }, element("label", { for: id }, "Given as"), select);
  return { node, save: () => chosen, restore: (saved) => saved && choose(saved) };
}

export function tuple(schema, value, { form, label }) {
  const length = Math.max(schema.prefixItems.length, value?.length ?? 0);
  const parts = Array.from({ length }, (_, at) => field(schema.prefixItems[at] ?? {}, value?.[at], { form, label: `${label} ${at + 1}` }));
  function read(pointer, faults) {
    const found = parts.map((part, at) => part.read(below(pointer, at), faults));
    return found.every((item) => item === undefined) ? undefined : found;
  }
  const save = () => parts.map((part) => part.save());
  const restore = (saved) => parts.forEach((part, at) => part.restore(saved[at]));
  return { node: element("div", { class: "grid" }, ...parts.map((part) => part.node)), read, save, restore, group: true };
}

/** A list or, with the schema of its `keys`, a map. */
export function entries(schema, value, place, keys) {
  const { form, label } = place;
  const rows = [];
  const forms = branches(schema, form.schema);
  const kind = forms.every((each) => isScalar(each) && !each["x-job"]) ? "entry short" : "entry";
  const body = element("div", { class: "entries" });

  const given = [...(value?.entries() ?? [])];

  /** `origin` is the entry's place in the value, or null for a new one. */
  function add(origin) {
    const [name, item] = given[origin] ?? [];
    const options = keys && optionsOf(branches(keys, form.schema)[0]);
    const keySchema = options ? { enum: options } : { type: "string" };
    const key = keys && field(keySchema, name, { form, label: "Name", required: true });
    const own = !keys ? `${label}: item` : forms.length > 1 && kind === "entry" ? "Kind" : "Value";
    const part = field(schema, item, { form, label: own, required: true, unlabelled: !keys || forms[0].properties && forms.length === 1 });
    const remove = button("Remove", () => {
      rows.splice(rows.indexOf(row), 1);
      row.node.remove();
      adder.focus();
    }, `Remove from ${label.toLowerCase()}`);
    const row = { origin, key, part, node: element("div", { class: kind }, key?.node, part.node, remove) };
    rows.push(row);
    body.append(row.node);
    return row;
  }
  const adder = button(`Add to ${label.toLowerCase()}`, () => add(null).node.querySelector("input, select, textarea, button").focus());
  given.forEach((_, at) => add(at));

  function read(pointer, faults) {
    if (!rows.length && (value === undefined || [...value].length)) return undefined;
    if (!keys) return rows.map((row, at) => row.part.read(below(pointer, at), faults) ?? null);
    const made = new Map();
    rows.forEach(({ key, part }, at) => {
      const keyPointer = `${pointer}/~name${at}`; // No real pointer has this escape.
      const name = key.read(keyPointer, faults);
      if (name === undefined || made.has(name)) faults.push({ pointer: keyPointer, detail: "Give each a name of its own." });
      else made.set(name, part.read(below(pointer, name), faults) ?? null);
    });
    return made;
  }
  const save = () => rows.map(({ origin, key, part }) => ({ origin, key: key?.save(), part: part.save() }));
  function restore(saved) {
    const built = rows.splice(0);
    body.replaceChildren();
    for (const each of saved) {
      const row = built[each.origin] ?? add(null);
      if (each.origin !== null) rows.push(row), body.append(row.node);
      row.key?.restore(each.key);
      row.part.restore(each.part);
    }
  }
  return { node: element("div", { class: "stack" }, body, adder), read, save, restore, group: true };
}
