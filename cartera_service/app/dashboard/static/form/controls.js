// Editors of one value. Every editor is {node, read(pointer, faults), save(), restore(saved)}.
// `read` gives undefined for "left out". `save` gives, as plain JSON, what `restore` needs to bring a new editor of the
// same value to the same state.
// A `place` says where the editor stands: its label, whether it is required, its default, and the form.
import { element } from "../api.js";
import { Figure, parse, write } from "./json.js";
import { numberReader } from "./reading.js";
import { inWords, isNumeric, optionsOf } from "./schema.js";

let made = 0;
export const newId = () => `field-${++made}`;

export function button(text, action, label = null) {
  const node = element("button", { type: "button", class: "small", "aria-label": label }, text);
  node.addEventListener("click", action);
  return node;
}

/** `options` are [value, text]. A chosen value that is not among them is kept, and marked as `absent`. */
export function setOptions(select, options, chosen, absent = "not offered") {
  const stray = chosen && !options.some(([value]) => value === chosen) ? [[chosen, `${chosen} (${absent})`]] : [];
  select.replaceChildren(...[...options, ...stray].map(([value, text]) => element("option", { value }, text)));
  select.value = chosen ?? "";
  if (select.selectedIndex < 0) select.selectedIndex = 0;
  return select;
}

/** Brings back a choice, which a list that is still loading does not have yet. */
export function restoreChoice(select, chosen) {
  setOptions(select, [...select.options].map(({ value, text }) => [value, text]), chosen, "loading");
}

export function blankLabel(place, show = inWords) {
  if (place.fallback == null || typeof place.fallback === "object") return place.required ? "Choose…" : "Not given";
  return `${show(place.fallback)} (default)`;
}

export function choice(options, value, place) {
  const show = (option) => (option === true ? "Yes" : option === false ? "No" : inWords(option));
  const listed = options.map((option) => [String(option), show(option)]);
  const node = setOptions(element("select"), [["", blankLabel(place, show)], ...listed], value?.toString());
  const read = () => {
    const chosen = options.find((option) => String(option) === node.value);
    return node.value === "" ? undefined : chosen === undefined ? value : parse(JSON.stringify(chosen));
  };
  return { node, read, save: () => node.value, restore: (saved) => (node.value = saved) };
}

/** Several of a list. Those given keep their order, which may matter. */
export function ticks(options, value, place, show = inWords) {
  let chosen = (value ?? []).map(String);
  const node = element("div", { class: "ticks" });
  let offered;
  function offer(listed) {
    offered = listed;
    node.replaceChildren(...[...new Set([...listed.map(String), ...chosen])].map((option) => {
      const box = element("input", { type: "checkbox", checked: chosen.includes(option) });
      box.addEventListener("change", () => {
        chosen = box.checked ? [...chosen, option] : chosen.filter((each) => each !== option);
      });
      return element("label", {}, box, show(option));
    }));
    if (place.fallback?.length) {
      const all = place.fallback.length === listed.length ? "all" : place.fallback.map(show).join(", ");
      node.append(element("p", { class: "hint" }, `With none ticked: ${all}.`));
    }
  }
  offer(options);
  const typed = (text) => (typeof options[0] === "number" ? new Figure(text) : text);
  const read = () => (chosen.length || value?.length === 0 ? chosen.map(typed) : undefined);
  const restore = (saved) => ((chosen = saved), offer(offered));
  return { node, read, offer, save: () => chosen, restore, wide: true, group: true };
}

// Where text is welcome too, this is what counts as a number. "007" and "18-" are codes.
const NUMERAL = /^-?(?!0\d)\d([\d.,'’\s]*\d)?([eE][-+]?\d+|\s*%)?$/;

/** One line of text, for any mix of numbers, words and truths. */
export function line(forms, value, place) {
  const words = forms.flatMap((form) => optionsOf(form) ?? []);
  const takes = (type) => forms.some((form) => !optionsOf(form) && [type, undefined].includes(form.type));
  const numeric = forms.some((form) => isNumeric(form) || !form.type);
  const shown = value == null ? "" : String(value);
  const long = forms[0].maxLength > 1000 && !/formula/i.test(place.label);
  const input = element(long || shown.includes("\n") ? "textarea" : "input", {
    type: forms[0].format === "date" && /^(\d{4}-\d\d-\d\d)?$/.test(shown) ? "date" : null,
    placeholder: place.fallback == null || typeof place.fallback === "object" ? null : `${place.fallback} (default)`,
    autocomplete: "off",
    spellcheck: "false",
  });
  input.value = shown;
  const isWord = (typed) => words.includes(typed) || (takes("boolean") && /^(true|false)$/.test(typed));
  const isNumber = (typed) => numeric && !isWord(typed) && (!takes("string") || NUMERAL.test(typed));
  const reader = numberReader(input, isNumber);
  function read(pointer, faults) {
    const typed = input.value.trim();
    if (input.validity.badInput) faults.push({ pointer, detail: "Complete the date, or clear it." });
    if (reader.isUntouched()) return value;
    if (typed === "") return undefined;
    if (isWord(typed)) return words.includes(typed) ? typed : typed === "true";
    if (!isNumber(typed)) return typed;
    const { number, fault } = reader.number();
    if (number) return number;
    const isNoNumber = fault.pointer === "";
    if (isNoNumber && takes("string")) return typed;
    faults.push({ pointer, detail: fault.detail + (isNoNumber && words.length ? ` Or give ${words.join(" or ")}.` : "") });
  }
  const wide = long || (!numeric && forms[0].maxLength > 256);
  return { node: element("div", {}, input, reader.node), read, save: reader.save, restore: reader.restore, wide };
}

/** For a value that its schema does not describe. It is kept, so that the API can say what is wrong. */
export function raw(value) {
  const node = element("textarea", { rows: 2, spellcheck: "false" }, value === undefined ? "" : write(value));
  function read(pointer, faults) {
    try {
      return node.value.trim() ? parse(node.value) : undefined;
    } catch (error) {
      faults.push({ pointer, detail: `This is not JSON: ${error.message}.` });
    }
  }
  return { node, read, save: () => node.value, restore: (saved) => (node.value = saved), wide: true };
}
