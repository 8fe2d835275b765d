// The one way that a page calls the API, and builds elements. Text is never parsed as HTML.

/** A refusal: `problem` is the API's problem object, whose `errors` point at fields. */
export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

export function unreachable() {
  const detail = "The service did not answer. Check the connection, and try again.";
  return new Refusal({ status: 0, detail, errors: [{ pointer: "", detail }] });
}

/** The headers of any request that changes something. */
export function ownHeaders() {
  const token = document.querySelector('meta[name="csrf-token"]')?.content;
  return token ? { "X-CSRF-Token": token } : {};
}

/** The answer's JSON. A `body` that is text is sent as it is, and any other as JSON. */
export async function call(method, path, body, headers = {}) {
  const options = { method, headers: { ...ownHeaders(), ...headers } };
  if (body !== undefined) {
    options.body = typeof body === "string" ? body : JSON.stringify(body);
    options.headers["Content-Type"] = "application/json";
  }
  let answer, content;
  try {
    answer = await fetch(path, options);
    content = answer.status === 204 ? null : await answer.json();
  } catch {
    throw unreachable();
  }
  if (!answer.ok) throw new Refusal(content);
  return content;
}

/** Show a message at the top of the page, or clear it. */
export function tell(message) {
  const box = document.getElementById("page-problem");
  box.textContent = message ?? "";
  box.hidden = !message;
  if (message) box.scrollIntoView({ block: "nearest" });
}

/** `element("a", {href: "/"}, "Home")`. An attribute that is null or false is left out. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null && value !== false) made.setAttribute(name, value === true ? "" : value);
  }
  made.append(...children.filter((child) => child != null));
  return made;
}
