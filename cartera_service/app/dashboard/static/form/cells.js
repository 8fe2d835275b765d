// A box for cells typed or pasted from a spreadsheet. The service reads them, and a preview shows how.
import { element } from "../api.js";
import { button } from "./controls.js";
import { Figure } from "./json.js";
import { reader } from "./reading.js";

const PREVIEW_ROWS = 6;
const PREVIEW_ITEMS = 12;
const PROMPTS = {
  table: "Paste cells, with the names of the columns in the first line",
  list: "Paste a row or a column, or type 1; 2; 3",
  matrix: "Paste cells, or type a row on each line: 1; 0.5",
  symmetric: "Paste the matrix or one triangle, with or without labels, or type a row on each line: 1; 0.5",
  labelled: "Paste names and their values, or type one on each line: town; 1.2",
};
const LONG_PASTE = 20_000;
const LOST = "The cells that were here were too many to keep. Paste them again, or upload a table as a file.";

function asText({ names, rows }, shape) {
  const quoted = (cell) => (/[\t\n\r";,]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const lines = (names ? [names, ...rows] : rows).map((row) => row.map((cell) => quoted(String(cell ?? ""))));
  if (shape === "list") return lines.join("; ");
  return lines.map((cells) => cells.join("\t")).join("\n");
}

function preview({ names, rows, labels, notes = [] }, shape, isMatched) {
  const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
  const remarks = notes.map((note) => element("p", { class: "notice warning" }, note));
  if (labels && isMatched) remarks.unshift(element("p", { class: "hint" }, "The labels are matched with the names, or are sent as the names if you give none."));
  else if (labels) remarks.unshift(element("p", { class: "notice warning" }, "The labels were left out, and the numbers count in the order given."));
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
  const headings = labels ?? names?.map((name, at) => `${name} (${kind(at)})`);
  const head = headings && row("th")(headings);
  const body = rows.slice(0, PREVIEW_ROWS).map(row("td"));
  if (labels) [head, ...body].forEach((line, at) => line.prepend(at ? element("th", { scope: "row" }, labels[at - 1]) : element("td")));
  const table = element("table", {}, head && element("thead", {}, head), element("tbody", {}, ...body));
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

/** `start` is `value` as {names, rows}, and `build` is the way back. Untouched, the value stays exactly as it is. */
export function cells({ shape, value, start, build, isMatched, changed = () => {} }, place) {
  const box = element("textarea", { class: shape, placeholder: PROMPTS[shape], spellcheck: "false" });
  if (shape !== "list") box.wrap = "off";
  box.value = start ? asText(start, shape) : "";
  if (!start && shape === "list" && place.fallback?.length) box.placeholder = `${place.fallback.join("; ")} (default)`;
  const shown = element("div", { class: "preview", role: "status" });
  let isLost = false;

  function show(answer) {
    const fault = (detail) => element("p", { class: "fault pending" }, detail);
    if (isLost) shown.replaceChildren(fault(LOST), button("Leave it empty", () => ((isLost = false), show(null))));
    else shown.replaceChildren(...(!answer ? [] : answer.fault ? [fault(answer.fault.detail)] : preview(answer, shape, isMatched)));
    if (!answer?.fault) changed();
  }
  const reading = reader(box, { shape, show });
  box.addEventListener("input", () => ((isLost = false), resize(box, shape)));
  resize(box, shape);

  function read(pointer, faults) {
    const refuse = (detail) => void faults.push({ pointer, detail });
    if (isLost) return refuse(LOST);
    if (reading.isUntouched()) return value;
    const answer = reading.current();
    return !answer ? undefined : answer.fault ? refuse(answer.fault.detail) : build(answer, refuse);
  }
  function save() {
    const isDropped = isLost || (place.form.isShortOfRoom && box.value.length > LONG_PASTE && !reading.isUntouched());
    return isDropped ? { text: "", choices: {}, isLost: true } : reading.save();
  }
  function restore(saved) {
    isLost = Boolean(saved?.isLost);
    reading.restore(saved);
    resize(box, shape);
  }
  const node = element("div", {}, box, reading.node, shown);
  const wide = shape !== "list" || box.value.length > 30 || place.required;
  return { node, read, save, restore, wide, names: () => (reading.isUntouched() ? start : reading.current())?.names ?? [] };
}

/** A list of objects as cells, and back. */
export function fromRecords(records) {
  const names = [...new Set(records.flatMap((record) => [...record.keys()]))];
  return { names, rows: records.map((record) => names.map((name) => record.get(name))) };
}

export const toRecords = ({ names, rows }) => rows.map((row) => new Map(names.map((name, at) => [name, row[at]])));
