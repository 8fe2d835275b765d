// A box for cells typed or pasted from a spreadsheet. The service reads them, and a preview shows how.
import { element, ownHeaders, unreachable } from "../api.js";
import { setOptions } from "./controls.js";
import { Figure, parse } from "./json.js";

const PREVIEW_ROWS = 6;
const PREVIEW_ITEMS = 12;
const PROMPTS = {
  table: "Paste cells, with the names of the columns in the first line",
  list: "Paste a row or a column, or type 1; 2; 3",
  matrix: "Paste cells, or type a row on each line: 1; 0.5",
  labelled: "Paste names and their values, or type one on each line: town; 1.2",
};
const DOUBTS = {
  decimal: ["Decimal mark", [[".", "Point, as in 1,234.5"], [",", "Comma, as in 1.234,5"]]],
  date_order: ["Order of dates", [["dmy", "Day first"], ["mdy", "Month first"]]],
};

function asText({ names, rows }, shape) {
  const quoted = (cell) => (/[\t\n\r";,]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const lines = (names ? [names, ...rows] : rows).map((row) => row.map((cell) => quoted(String(cell ?? ""))));
  if (shape === "list") return lines.join("; ");
  return lines.map((cells) => cells.join("\t")).join("\n");
}

function preview({ names, rows, notes = [] }, shape) {
  const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
  const remarks = notes.map((note) => element("p", { class: "notice warning" }, note));
  if (shape === "list") {
    const items = rows.slice(0, PREVIEW_ITEMS).map(([cell]) => cell ?? "empty").join("; ");
    const rest = rows.length > PREVIEW_ITEMS ? `; … ${rows.at(-1)[0] ?? "empty"}` : "";
    return [element("p", { class: "hint" }, `Read as ${count(rows.length, "number")}: ${items}${rest}`), ...remarks];
  }
  const numeric = rows[0].map((_, at) => rows.some((row) => row[at] instanceof Figure));
  const cell = (tag) => (value, at) =>
    element(tag, { class: numeric[at] && "number" }, value == null ? element("i", {}, "missing") : String(value));
  const row = (tag) => (cells) => element("tr", {}, ...cells.map(cell(tag)));
  const kind = (at) => (numeric[at] ? "number" : rows.some((each) => typeof each[at] === "boolean") ? "yes or no" : "text");
  const head = names && element("thead", {}, row("th")(names.map((name, at) => `${name} (${kind(at)})`)));
  const table = element("table", {}, head, element("tbody", {}, ...rows.slice(0, PREVIEW_ROWS).map(row("td"))));
  const size = `Read as ${count(rows.length, "row")} of ${count(rows[0].length, "column")}`;
  return [
    element("p", { class: "hint" }, size + (rows.length > PREVIEW_ROWS ? `. The first ${PREVIEW_ROWS}:` : ":")),
    element("div", { class: "scroll", tabindex: 0 }, table),
    ...remarks,
  ];
}

/** Tab stops are wider than the widest cell, so that each stands under its name. */
function resize(box, shape) {
  const lines = box.value.split("\n", 200);
  const least = shape === "list" ? Math.ceil(box.value.length / 100) || 1 : 3;
  box.rows = Math.min(8, Math.max(least, lines.length));
  const widest = Math.max(6, ...lines.map((line) => Math.max(...line.split("\t", 50).map((cell) => cell.length))));
  box.style.tabSize = `${Math.min(widest, 40) + 2}ch`;
}

/** The answer is parsed here, not by `call`, so that long integers keep their digits. */
async function ask(paste) {
  try {
    const headers = { ...ownHeaders(), "Content-Type": "application/json" };
    const answer = await fetch("/forms/paste", { method: "POST", headers, body: JSON.stringify(paste) });
    const read = Object.fromEntries(parse(await answer.text()));
    if (!answer.ok) return { fault: { detail: read.detail }, passing: true };
    return read.fault ? { fault: Object.fromEntries(read.fault) } : read;
  } catch {
    return { fault: { detail: unreachable().message }, passing: true };
  }
}

/** `start` is `value` as {names, rows}, and `build` is the way back. Untouched, the value stays exactly as it is. */
export function cells({ shape, value, start, build, changed = () => {} }, place) {
  const box = element("textarea", { class: shape, placeholder: PROMPTS[shape], spellcheck: "false" });
  if (shape !== "list") box.wrap = "off";
  box.value = start ? asText(start, shape) : "";
  if (!start && shape === "list" && place.fallback?.length) box.placeholder = `${place.fallback.join("; ")} (default)`;
  const shown = element("div", { class: "preview", role: "status" });
  const doubts = Object.entries(DOUBTS).map(([key, [label, options]]) => {
    const select = setOptions(element("select", { "aria-label": label }), [["", "As the cells show"], ...options]);
    select.addEventListener("change", refresh);
    return { key, select, node: element("label", { class: "doubt", hidden: true }, label, select) };
  });
  let reading, timer, turn = 0;
  let ownPoints = Boolean(start); // The form wrote these numbers, so their points are decimal.

  async function refresh() {
    clearTimeout(timer);
    place.form.unread.delete(refresh);
    const own = ++turn;
    const paste = { text: box.value, shape };
    for (const { key, select } of doubts) paste[key] = select.value || null;
    if (ownPoints && !/\d,\d/.test(box.value)) paste.decimal ??= ".";
    const asked = box.value.trim() ? ask(paste) : Promise.resolve(null);
    const awaited = () => asked;
    place.form.unread.add(awaited);
    const answer = await asked;
    place.form.unread.delete(awaited);
    if (own !== turn) return;
    reading = answer;
    if (answer?.passing) box.addEventListener("blur", refresh, { once: true });
    for (const { key, node } of doubts) if (answer?.fault?.pointer === `/${key}`) node.hidden = false;
    const fault = answer?.fault && [element("p", { class: "fault pending" }, answer.fault.detail)];
    shown.replaceChildren(...(answer ? fault || preview(answer, shape) : []));
    if (!fault) changed(answer?.names ?? []);
  }

  box.addEventListener("input", (event) => {
    const keyed = event.inputType?.startsWith("delete") || event.inputType === "insertLineBreak" || event.data?.length === 1;
    if (!keyed || !box.value) {
      // What was settled for the last cells says nothing about these.
      ownPoints = false;
      for (const { select } of doubts) select.value = "";
    }
    resize(box, shape);
    clearTimeout(timer);
    timer = setTimeout(refresh, 250);
    place.form.unread.add(refresh);
  });
  resize(box, shape);

  function read(pointer, faults) {
    if (reading === undefined) return value;
    if (reading === null) return undefined;
    const refuse = (detail) => void faults.push({ pointer, detail });
    return reading.fault ? refuse(reading.fault.detail) : build(reading, refuse);
  }
  const node = element("div", {}, box, ...doubts.map((doubt) => doubt.node), shown);
  const wide = shape !== "list" || box.value.length > 30 || place.required;
  return { node, read, wide, names: () => (reading ?? start)?.names ?? [] };
}

/** A list of objects as cells, and back. */
export function fromRecords(records) {
  const names = [...new Set(records.flatMap((record) => [...record.keys()]))];
  return { names, rows: records.map((record) => names.map((name) => record.get(name))) };
}

export const toRecords = ({ names, rows }) => rows.map((row) => new Map(names.map((name, at) => [name, row[at]])));
