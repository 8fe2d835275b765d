// Editors of one value. Every editor is {node, read(pointer, faults)}, and `read` gives undefined for "left out".
// A `place` says where the editor stands: its label, whether it is required, its default, and the form.
import { element } from "../api.js";
import { Figure, parse, write } from "./json.js";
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
  return { node, read };
}

/** Several of a list. Those given keep their order, which may matter. */
export function ticks(options, value, place, show = inWords) {
  let chosen = (value ?? []).map(String);
  const node = element("div", { class: "ticks" });
  function offer(listed) {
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
  return { node, read, offer, wide: true, group: true };
}

const PLAIN = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;
const DOUBTFUL = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** A typed number as JSON writes it, or null. A lone point is decimal, and a doubtful comma is not guessed. */
export function readNumber(typed) {
  const [, sign, body, percent] = typed.match(/^([-+−]?)\s*(.*?)\s*(%?)$/s);
  let digits = body;
  if (DOUBTFUL.test(body) && body.includes(",")) return null;
  if (/^[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d+)?$/.test(body)) digits = body.replace(/[\s'’]/g, "");
  else if (/^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(body)) digits = body.replaceAll(",", "");
  else if (/^[1-9]\d{0,2}(\.\d{3})+,\d+$|^[1-9]\d{0,2}(\.\d{3}){2,}$/.test(body)) digits = body.replaceAll(".", "");
  digits = digits.replace(",", ".").replace(/^\./, "0.").replace(/(\d)\.$/, "$1").replace(/^0+(?=\d)/, "");
  if (!PLAIN.test(digits) || digits.startsWith("-") || !Number.isFinite(Number(digits))) return null;
  if (percent) digits = String(Number(`${digits}e-2`));
  return digits === "NaN" ? null : (sign && sign !== "+" ? "-" : "") + digits;
}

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
  const start = input.value;
  const echo = element("p", { class: "hint echo", role: "status" });
  input.addEventListener("input", () => {
    const typed = input.value.trim();
    const number = numeric && !takes("string") && readNumber(typed);
    echo.textContent = !number ? "" : number !== typed ? `Read as ${number}` : DOUBTFUL.test(typed) ? "The point is read as a decimal point." : "";
  });
  function read(pointer, faults) {
    const typed = input.value.trim();
    if (input.validity.badInput) faults.push({ pointer, detail: "Complete the date, or clear it." });
    if (input.value === start) return value;
    if (typed === "") return undefined;
    if (words.includes(typed)) return typed;
    if (takes("boolean") && /^(true|false)$/.test(typed)) return typed === "true";
    if (takes("string")) return numeric && PLAIN.test(typed) ? new Figure(typed) : typed;
    const number = readNumber(typed);
    if (number !== null) return new Figure(number);
    const detail = DOUBTFUL.test(typed)
      ? `That may be ${typed.replace(",", "")} or ${typed.replace(",", ".")}. Write one of those.`
      : `Give a number, as in 1234.5${words.map((word) => `, or ${word}`).join("")}.`;
    faults.push({ pointer, detail });
  }
  return { node: element("div", {}, input, echo), read, wide: long || (!numeric && forms[0].maxLength > 256) };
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
  return { node, read, wide: true };
}
