// The service reads every typed or pasted number, by the rules of uploads. What those leave in doubt, the user chooses.
import { element, ownHeaders, unreachable } from "../api.js";
import { Figure, parse } from "./json.js";

const DOUBTS = {
  decimal: ["Decimal mark", [[".", "Point, as in 1,234.5"], [",", "Comma, as in 1.234,5"]]],
  date_order: ["Order of dates", [["dmy", "Day first"], ["mdy", "Month first"]]],
  totals: ["Rows of totals", [["drop", "Leave them out"], ["keep", "Keep them as data"]]],
};
const PLAIN = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d{1,2})?$/;
const GROUPED_BY_POINTS = /(?<![\d.])[1-9]\d{0,2}(\.\d{3})+(?!\d)/g;
const grouped = (text) => text.match(GROUPED_BY_POINTS) ?? [];
const readers = new WeakMap();

/** The answer is parsed here, not by `call`, so that long integers keep their digits. */
async function ask(body) {
  try {
    const headers = { ...ownHeaders(), "Content-Type": "application/json" };
    const answer = await fetch("/forms/paste", { method: "POST", headers, body });
    const read = Object.fromEntries(parse(await answer.text()));
    if (!answer.ok) return { fault: { detail: read.detail }, passing: true };
    return read.fault ? { fault: Object.fromEntries(read.fault) } : read;
  } catch {
    return { fault: { detail: unreachable().message }, passing: true };
  }
}

/** Settles when every control in `root` has been read as it now stands. */
export async function allRead(root) {
  const all = () => [...root.querySelectorAll("input, textarea")].flatMap((control) => readers.get(control) ?? []);
  all().forEach((each) => each.forgetFailure());
  for (let late; (late = all().filter((each) => !each.isCurrent())).length; ) {
    await Promise.all(late.map((each) => each.refresh()));
  }
}

/**
 * Follows the text of `control`, and calls `show` with each reading. There is none while the text is empty, is what
 * the form itself wrote, or is not `needed`. A reading is only ever given for the text that it was made from.
 */
export function reader(control, { shape, show, needed = () => true }) {
  const start = control.value;
  const ownPoints = new Set(grouped(start));
  const node = element("div", { class: "doubts" });
  const selects = new Map();
  let asked = null, answered = { question: null, answer: null }, timer;

  function offer(key, chosen = "") {
    if (selects.has(key) || !Object.hasOwn(DOUBTS, key)) return;
    const [label, options] = DOUBTS[key];
    const listed = [["", "Not chosen"], ...options].map(([value, text]) => element("option", { value }, text));
    const select = element("select", { "aria-label": label }, ...listed);
    select.value = chosen;
    select.addEventListener("change", refresh);
    selects.set(key, select);
    node.append(element("label", { class: "doubt" }, label, select));
  }
  const choices = () => Object.fromEntries([...selects].filter(([, { value }]) => value).map(([key, { value }]) => [key, value]));

  function question() {
    const text = control.value;
    if (!text.trim() || text === start || !needed(text.trim())) return null;
    // Where the form wrote each of the doubtful numbers, their points are decimal.
    const doubtful = ownPoints.size && !/\d,\d/.test(text) ? grouped(text) : [];
    const decimal = doubtful.length && doubtful.every((number) => ownPoints.has(number)) ? "." : null;
    return JSON.stringify({ text, shape, decimal, ...choices() });
  }

  async function refresh() {
    clearTimeout(timer);
    const own = question();
    if (asked?.question !== own) asked = { question: own, answer: own && ask(own) };
    const answer = own && (await asked.answer);
    if (own !== question() || (own !== null && answered.answer === answer)) return;
    answered = { question: own, answer };
    [answer?.fault?.pointer?.slice(1), ...(answer?.assumed ?? [])].forEach((key) => offer(key));
    show(answer);
  }

  control.addEventListener("input", (event) => {
    const keyed = event.inputType?.startsWith("delete") || event.inputType === "insertLineBreak" || event.data?.length === 1;
    if (!keyed || control.value.length < 2 || shape === "number") {
      // What was settled for the last text says nothing about this one.
      selects.clear();
      node.replaceChildren();
      answered = {};
    }
    clearTimeout(timer);
    timer = setTimeout(refresh, keyed ? 300 : 0);
  });
  readers.set(control, {
    refresh,
    isCurrent: () => answered.question === question(),
    forgetFailure: () => answered.answer?.passing && ([asked, answered] = [null, {}]),
  });

  return {
    node,
    isUntouched: () => control.value === start,
    current() {
      if (question() === null) return null;
      return answered.question === question() ? answered.answer : { fault: { detail: "This has not been read yet. Try again." } };
    },
    save: () => (control.value === start ? null : { text: control.value, choices: choices() }),
    restore(saved) {
      if (!saved) return;
      control.value = saved.text;
      Object.entries(saved.choices).forEach(([key, chosen]) => offer(key, chosen));
      refresh();
    },
  };
}

/** One number in `input`, unless `isNumber` says that the text is something else. It echoes how it was read. */
export function numberReader(input, isNumber = () => true) {
  const echo = element("p", { class: "hint echo", role: "status" });
  const isPlain = (typed) => PLAIN.test(typed) && !grouped(typed).length;
  function show(answer) {
    const number = answer?.rows?.[0][0].text;
    const doubt = answer?.fault?.pointer === "/decimal" ? answer.fault.detail : "";
    echo.textContent = number && number !== input.value.trim() ? `Read as ${number}` : doubt;
    echo.className = doubt ? "fault pending" : "hint echo";
  }
  const inner = reader(input, { shape: "number", show, needed: (typed) => isNumber(typed) && !isPlain(typed) });
  /** {number} or {fault}, for text that is not empty. */
  function number() {
    const answer = inner.current();
    if (answer) return answer.fault ? answer : { number: answer.rows[0][0] };
    const typed = input.value.trim();
    return PLAIN.test(typed) ? { number: new Figure(typed) } : { fault: { detail: "Give a number, as in 1234.5." } };
  }
  return { ...inner, node: element("div", {}, echo, inner.node), number };
}
