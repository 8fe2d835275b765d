// One submission makes one job, publication or quote, however often it is clicked or has to be tried.
import { call } from "./api.js";
import { fingerprint, randomId, recall, remember } from "./drafts.js";

let unanswered = recall("unanswered");

function setUnanswered(submission) {
  unanswered = submission;
  remember("unanswered", submission);
}

/** The key stays the same until the service has answered, or the request is changed. `body` is text. */
export async function postOnce(address, body, headers = {}) {
  const request = fingerprint([history.state?.draft, address, body].join("\n"));
  if (unanswered?.request !== request) setUnanswered({ request, key: randomId() });
  try {
    const answer = await call("POST", address, body, { ...headers, "Idempotency-Key": unanswered.key });
    setUnanswered(null);
    return answer;
  } catch (error) {
    if (error.problem?.status === 422) setUnanswered(null);
    throw error;
  }
}

/** Goes to another page, and settles only if this one is shown again. */
export function leaveFor(address) {
  location.assign(address);
  return new Promise((back) => addEventListener("pageshow", back, { once: true }));
}

export async function whileDisabled(button, action) {
  if (button.disabled) return;
  button.disabled = true;
  try {
    await action();
  } finally {
    button.disabled = false;
  }
}
