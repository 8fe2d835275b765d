// Choose the editor for a schema, and put a label and a hint around it.
import { element } from "../api.js";
import { cells, fromRecords, toRecords } from "./cells.js";
import { column, columns, proposal } from "./columns.js";
import { blankLabel, button, choice, line, newId, raw, setOptions, ticks } from "./controls.js";
import { entries, object, tuple } from "./groups.js";
import { Figure, isNested } from "./json.js";
import { withLabels } from "./labels.js";
import * as pickers from "./pickers.js";
import { branches, fit, isNumeric, isScalar, labelOf, optionsOf } from "./schema.js";

/** A labelled editor. Reading it marks it with its pointer, by which a fault finds it. */
export function field(schema, value, place) {
  place = { ...place, fallback: schema.default };
  const inner = editor(schema, value ?? undefined, place);
  const id = newId();
  const description = schema.description?.replace(/\bNull\b/g, "Blank");
  const pieces = description?.split(/`+/).map((piece, at) => (at % 2 ? element("code", {}, piece) : piece));
  const hint = pieces && element("p", { class: "hint", id: `${id}-hint` }, ...pieces);
  const kind = `field${inner.wide || inner.group ? " wide" : ""}${place.unlabelled ? " unlabelled" : ""}`;
  let node;
  if (inner.group) {
    node = element("fieldset", { class: kind }, element("legend", {}, place.label), hint, inner.node);
  } else {
    node = element("div", { class: kind }, element("label", { for: id }, place.label), inner.node, hint);
    const control = node.querySelector("input, select, textarea");
    control.id = id;
    if (hint) control.setAttribute("aria-describedby", hint.id);
    if (place.required) control.setAttribute("aria-required", "true");
    if (inner.after) node.insertBefore(inner.after, inner.wide ? null : hint ?? null);
  }
  function read(pointer, faults) {
    node.dataset.pointer = pointer;
    const found = inner.read(pointer, faults);
    return found === undefined && value === null ? null : found;
  }
  return { node, read, save: inner.save, restore: inner.restore };
}

function editor(schema, value, place) {
  let forms = branches(schema, place.form.schema);
  const jobs = forms.filter((form) => form["x-job"]);
  const job = jobs.find((form) => fit(form, value) >= 0) ?? jobs[0];
  forms = forms.filter((form) => !form["x-job"] || form === job);
  const picked = (form) => form["x-job"] || (form["x-column"] && place.form.hasTable);
  if (forms.every(isScalar) && !forms.some(picked)) {
    if (isNested(value) || !forms.length) return raw(value);
    const options = forms.map((form) => (form.type === "boolean" ? optionsOf(form) ?? [true, false] : optionsOf(form)));
    return options.every(Boolean) ? choice(options.flat(), value, place) : line(forms, value, place);
  }
  if (value !== undefined && forms.every((form) => fit(form, value) < 0)) return raw(value);
  if (forms.length > 1) return union(forms, value, place);
  const [form] = forms;
  if (form.properties && !form["x-table"] && !form["x-job"] && !place.required) {
    const isOpen = form["x-main"] && value === undefined && !place.above?.includes(form.properties);
    return (isOpen ? openBlock : optional)(form, value, place);
  }
  return single(form, value, place);
}

function single(form, value, place) {
  if (form["x-table"]) return pickers.table(form, value, place);
  if (form["x-job"]) return pickers.job(form, value, place);
  if (form["x-tariff"]) return pickers.tariff(value);
  if (form["x-column"] && place.form.hasTable) return column(value, place);
  if (form.properties) return object(form, value, place);
  if (form.type === "array") return form.prefixItems ? tuple(form, value, place) : list(form, value, place);
  if (form.type === "object") return map(form, value, place);
  return editor(form, value, place);
}

function list(form, value, place) {
  const formsOf = (schema) => branches(schema ?? {}, place.form.schema);
  const items = formsOf(form.items);
  const [first] = items;
  const all = (test) => (value ?? []).every(test);
  const isNumber = (cell) => cell === null || cell instanceof Figure;
  const isMatched = "x-labels" in form;
  const box = (shape, start, build) => cells({ shape, value, start: value?.length ? start() : null, build, isMatched }, place);
  if (items.every(optionsOf) && all((item) => !isNested(item))) return ticks(items.flatMap(optionsOf), value, place);
  if (first["x-column"] && place.form.hasTable) return columns(value, place);
  if (items.every(isNumeric) && all(isNumber)) {
    return box("list", () => ({ rows: value.map((item) => [item]) }), ({ rows, labels }) => withLabels(rows.flat(), labels));
  }
  if (items.length === 1 && first.type === "array" && first.items && all(Array.isArray)) {
    const inner = formsOf(first.items);
    const shape = inner.every(isNumeric) ? (isMatched ? "symmetric" : "matrix") : inner.every(isScalar) && inner.some(isNumeric) && "labelled";
    if (shape) return box(shape, () => ({ rows: value }), ({ rows, labels }) => withLabels(rows, labels));
  }
  const isRecord = items.length === 1 && first.type === "object" && !first.properties;
  if (isRecord && formsOf(first.additionalProperties).every(isScalar) && all((item) => item instanceof Map)) {
    return box("table", () => fromRecords(value), toRecords);
  }
  return entries(form.items ?? {}, value, place, null);
}

function map(form, value, place) {
  const schema = form.additionalProperties ?? {};
  const numeric = branches(schema, place.form.schema).every(isNumeric);
  if (!numeric || [...(value?.values() ?? [])].some(isNested)) return entries(schema, value, place, form.propertyNames ?? {});
  function build({ rows }, refuse) {
    if (rows[0].length !== 2) return refuse("Give two columns: the names and their values.");
    const made = new Map();
    for (const [name, number] of rows) {
      if (made.has(name)) return refuse(`"${name}" is listed twice. List it once.`);
      made.set(name, number);
    }
    return made;
  }
  return cells({ shape: "labelled", value, start: value?.size ? { rows: [...value] } : null, build }, place);
}

/** A block that may be left out. It is built only when asked for, as a schema may hold itself. */
function optional(form, value, place) {
  const body = element("div");
  let inner = null;
  const toggle = button("", () => show(inner ? null : object(form, undefined, place)));
  function show(next) {
    inner = next;
    body.replaceChildren(...(inner ? [inner.node] : []));
    toggle.textContent = `${inner ? "Remove" : "Add"} ${place.label.toLowerCase()}`;
  }
  show(value === undefined ? null : object(form, value, place));
  const first = inner;
  const save = () => inner && { isNew: inner !== first, fields: inner.save() };
  function restore(saved) {
    if (!saved || saved.isNew) show(saved && object(form, undefined, place));
    inner?.restore(saved.fields);
  }
  return { node: element("div", { class: "stack" }, toggle, body), read: (...at) => inner?.read(...at), save, restore, group: true };
}

/** A main block that may be left out. Its fields show at once, and it is left out while they are empty. */
function openBlock(form, value, place) {
  const inner = object(form, value, { ...place, isIdle: true });
  function read(...at) {
    const made = inner.read(...at);
    const isGiven = ([name, part]) => !("const" in form.properties[name]) && !(part instanceof Map && !part.size);
    return [...made].some(isGiven) ? made : undefined;
  }
  return { ...inner, read };
}

/** A choice among forms, with the editor of the chosen one below. Each keeps what was typed in it. */
function union(forms, value, place) {
  const root = place.form.schema;
  const scalars = forms.filter((form) => isScalar(form) && !form["x-column"] && !form["x-job"]);
  if (scalars.length > 1) forms = [{ anyOf: scalars, label: "One value" }, ...forms.filter((form) => !scalars.includes(form))];
  const scores = forms.map((form) => (value === undefined ? -1 : Math.max(...branches(form, root).map((each) => fit(each, value)))));
  const given = value === undefined ? -1 : scores.indexOf(Math.max(...scores));
  const options = forms.map((form, at) => [String(at), form.label ?? labelOf(form, root)]);
  options.sort(([one], [other]) => Boolean(forms[other]["x-job"]) - Boolean(forms[one]["x-job"]));
  const usual = place.fallback?.family ?? place.fallback?.type ?? place.fallback;
  const blank = ["", blankLabel({ ...place, fallback: usual })];
  const select = setOptions(element("select"), place.required && given >= 0 ? options : [blank, ...options], given < 0 ? "" : String(given));
  const families = forms.map((form) => form.properties?.family?.const).filter(Boolean);
  const after = element("div", { class: "chosen" });
  const built = new Map();
  function show() {
    const at = select.value;
    if (at && !built.has(at)) {
      const own = { ...place, required: true, fallback: undefined, families, inChoice: true };
      const inner = single(forms[at], Number(at) === given ? value : undefined, own);
      const control = inner.group ? null : inner.node.matches("select") ? inner.node : inner.node.querySelector("input, select, textarea");
      if (control && !control.ariaLabel) control.ariaLabel = `${place.label}: ${select.selectedOptions[0].text.toLowerCase()}`;
      built.set(at, inner);
    }
    after.replaceChildren(...(at ? [built.get(at).node] : []));
  }
  let isChosen = value !== undefined;
  select.addEventListener("change", () => ((isChosen = true), show()));
  after.addEventListener("change", () => (isChosen = true));
  show();
  const ofColumn = forms.findIndex((form) => form["x-column"]);
  if (ofColumn >= 0 && place.form.hasTable) {
    place.form.watchColumns((names) => {
      if (isChosen) return;
      select.value = proposal(place, names) ? String(ofColumn) : "";
      show();
    });
  }
  const save = () => (isChosen ? { at: select.value, chosen: built.get(select.value)?.save() ?? null } : null);
  function restore(saved) {
    if (!saved) return;
    isChosen = true;
    select.value = saved.at;
    show();
    built.get(saved.at)?.restore(saved.chosen);
  }
  const wide = forms.some((form) => form.properties || labelOf(form, root) === "A matrix") || Array.isArray(value);
  return { node: select, after, wide, save, restore, read: (...at) => built.get(select.value)?.read(...at) };
}
