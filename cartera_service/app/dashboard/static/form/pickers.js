// Editors that pick what is stored: a dataset, an earlier result, a published tariff.
import { call, element, tell } from "../api.js";
import { cells, fromRecords } from "./cells.js";
import { expectedColumns } from "./columns.js";
import { restoreChoice, setOptions } from "./controls.js";
import { Figure } from "./json.js";
import { inWords } from "./schema.js";

const lists = new Map();

function listed(address) {
  if (!lists.has(address)) lists.set(address, call("GET", address).catch((error) => (tell(error.message), [])));
  return lists.get(address);
}

/** Settles when the columns of every chosen dataset are known. */
export const datasetsListed = () => Promise.all([...lists].filter(([address]) => address.startsWith("/forms/datasets")).map(([, list]) => list));

/** The draft of an editor that is two lists, the second of which depends on the first. */
function pairDraft(first, second) {
  const restore = (saved) => [first, second].forEach((select, at) => restoreChoice(select, saved[at]));
  return { save: () => [first.value, second.value], restore };
}

const when = (record) => `${record.created_at.slice(0, 16).replace("T", " ")} UTC`;

function tableCells(value) {
  const columns = value?.get("columns");
  if (columns instanceof Map && [...columns.values()].every(Array.isArray)) {
    const all = [...columns.values()];
    const length = Math.max(0, ...all.map((column) => column.length));
    return { names: [...columns.keys()], rows: Array.from({ length }, (_, row) => all.map((column) => column[row])) };
  }
  const rows = value?.get("rows");
  return Array.isArray(rows) && rows.every((row) => row instanceof Map) ? fromRecords(rows) : null;
}

export function table(form, value, place) {
  const chosen = value?.get("dataset") ?? "";
  const select = setOptions(element("select"), [["", "Cells typed or pasted below"]], chosen, "loading");
  const build = ({ names, rows }) =>
    new Map([["columns", new Map(names.map((name, at) => [name, rows.map((row) => row[at])]))]]);
  const pasted = cells({ shape: "table", value: chosen ? undefined : value, start: tableCells(value), build, changed: show }, place);
  pasted.node.querySelector("textarea").setAttribute("aria-label", `Cells of ${place.label.toLowerCase()}`);
  const about = element("p", { class: "hint" });
  const given = value?.get("column_names");
  const expected = expectedColumns(form["x-columns"] ?? [], given instanceof Map ? given : undefined, place);
  let datasets = [];

  function show() {
    const dataset = datasets.find((each) => each.id === select.value);
    const names = select.value ? (dataset?.columns ?? []).map((column) => column.name) : pasted.names();
    pasted.node.hidden = Boolean(select.value);
    about.textContent = dataset ? `Columns: ${names.slice(0, 40).join(", ")}${names.length > 40 ? ", …" : ""}` : "";
    if (select.value === chosen && (chosen || pasted.save() === null)) place.form.cameWith(names);
    expected.offer(names);
    if (place.isMainTable) place.form.setColumns(names);
  }
  listed(`/forms/datasets?chosen=${encodeURIComponent(chosen)}`).then((found) => {
    datasets = found;
    const label = (each) => `${each.name ?? each.id.slice(0, 8)} · ${each.rows.toLocaleString("en")} rows · ${when(each)}`;
    const options = found.map((each) => [each.id, label(each)]);
    setOptions(select, [["", "Cells typed or pasted below"], ...options], select.value, "deleted");
    show();
  });
  select.addEventListener("change", show);
  show();

  function read(...at) {
    const source = !select.value ? pasted.read(...at) : select.value === chosen ? value : new Map([["dataset", select.value]]);
    if (!source) return undefined;
    const made = new Map(source), names = expected.read();
    if (names.size) made.set("column_names", names);
    else if (given?.size) made.delete("column_names");
    return made;
  }
  function restore(saved) {
    restoreChoice(select, saved.dataset);
    pasted.restore(saved.cells);
    expected.restore(saved.columns);
    show();
  }
  const save = () => ({ dataset: select.value, cells: pasted.save(), columns: expected.save() });
  return { node: element("div", { class: "stack" }, select, about, pasted.node, expected.node), read, save, restore, wide: true };
}

/** `place.families`, if any, are those that the field takes. A schema of text takes the bare id. */
export function job(form, value, place) {
  const given = value instanceof Map ? value : new Map([["job", value]]);
  const select = setOptions(element("select", { "aria-label": place.inChoice && "Result" }), [["", "Choose…"]], given.get("job"), "loading");
  const view = setOptions(element("select", { "aria-label": "View" }), [["", "Its main answer"]], given.get("view"));
  view.hidden = !given.get("view");
  const fits = (offer) => !place.families?.length || place.families.includes(offer.family);
  listed(`/forms/jobs?kind=${encodeURIComponent(form["x-job"])}`).then((found) => {
    const jobs = found.filter((each) => each.offers.some(fits));
    const options = jobs.map((each) => [each.id, `${each.calculation} · ${when(each)} · ${each.id.slice(0, 8)}`]);
    setOptions(select, [["", jobs.length ? "Choose…" : "No earlier result fits this field"], ...options], select.value, "not among the latest");
    function showViews(chosen) {
      const offers = jobs.find((each) => each.id === select.value)?.offers.filter(fits) ?? [];
      const main = (offer) => `Its main answer${offer.family ? `: ${inWords(offer.family)}` : ""}`;
      const views = offers.map((offer) => [offer.view ?? "", offer.view ? inWords(offer.view).replace(".", ", ") : main(offer)]);
      setOptions(view, views, chosen ?? offers.find((offer) => offer.preferred)?.view, "as given");
      view.hidden = form.type === "string" || (view.length < 2 && !view.value);
    }
    select.addEventListener("change", () => showViews());
    showViews(view.value);
  });
  function read(pointer, faults) {
    if (!select.value) return void (place.inChoice && faults.push({ pointer, detail: "Choose an earlier result." }));
    if (form.type === "string") return select.value;
    return new Map([["job", select.value], ...(view.value ? [["view", view.value]] : [])]);
  }
  return { node: element("div", { class: "pair" }, select, view), read, ...pairDraft(select, view), wide: true };
}

export function tariff(value) {
  const select = setOptions(element("select", { "aria-label": "Published tariff" }), [["", "Choose…"]], value?.get("name"), "loading");
  const version = setOptions(element("select", { "aria-label": "Version" }), [["", "In force today"]], value?.get("version")?.toString());
  listed("/forms/tariffs").then((found) => {
    const options = found.map(({ name }) => [name, name]);
    setOptions(select, [["", found.length ? "Choose…" : "None has been published"], ...options], select.value);
    function showVersions(chosen) {
      const latest = found.find(({ name }) => name === select.value)?.latest ?? 0;
      const versions = Array.from({ length: latest }, (_, back) => [String(latest - back), `Version ${latest - back}`]);
      setOptions(version, [["", "In force today"], ...versions], chosen);
    }
    select.addEventListener("change", () => showVersions(""));
    showVersions(version.value);
  });
  function read(pointer, faults) {
    if (!select.value) return void faults.push({ pointer, detail: "Choose a tariff." });
    return new Map([["name", select.value], ...(version.value ? [["version", new Figure(version.value)]] : [])]);
  }
  return { node: element("div", { class: "pair" }, select, version), read, ...pairDraft(select, version), wide: true };
}
