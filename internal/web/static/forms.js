// This module handles the forms and the Remove buttons. A form is named by its selector.

/** @import { Stream, Task } from "./api.js" */
import { messageOf, postJSON, request } from "./api.js";
import { find } from "./dom.js";

const STREAM_FORM = "#add-stream";
const TASK_FORM = "#add-task";
const FILTER_FORM = "#filter";

/** This names the stream that was added last. Its form follows its state, since admission must first measure it. */
let followedStream = "";

export function bindForms() {
  onSubmit(STREAM_FORM, "streams", (/** @type {Stream} */ stream) => {
    followedStream = stream.name;
    followAdmission([stream]);
  });
  onSubmit(TASK_FORM, "tasks", (/** @type {Task} */ task) => {
    showAnswer(TASK_FORM, `${task.name}: admitted on CPU ${task.cpu}.`);
  });
  // The filter is read at each refresh, so there is nothing to submit.
  find(FILTER_FORM).addEventListener("submit", (event) => event.preventDefault());
  // The Remove buttons come and go with their rows, so one listener serves them all.
  document.addEventListener("click", onRemoveClick);
}

/** Returns the filter for events and recordings as query parameters. */
export function readFilter() {
  return /** @type {Record<string, string>} */ (readFields(FILTER_FORM));
}

/**
 * Shows the state of the stream that was added last under its form.
 * @param {Stream[]} streams
 */
export function followAdmission(streams) {
  const stream = streams.find(({ name }) => name === followedStream);
  if (!stream) {
    return;
  }
  const isRunning = stream.state === "running";
  const state = isRunning ? `admitted on ${stream.node} at quality “${stream.quality}”` : stream.state;
  showAnswer(STREAM_FORM, `${stream.name}: ${state}. ${stream.error ?? ""}`, { bad: Boolean(stream.error) });
}

/**
 * Makes a form post its fields to a path of the API.
 * @param {string} form
 * @param {string} path
 * @param {(created: any) => void} onCreated
 */
function onSubmit(form, path, onCreated) {
  find(form).addEventListener("submit", async (event) => {
    event.preventDefault();
    followedStream = "";
    try {
      onCreated(await postJSON(path, readFields(form)));
    } catch (error) {
      showAnswer(form, messageOf(error), { bad: true });
    }
  });
}

/**
 * Deletes what the clicked element's data-remove attribute names, if it has one. A hard task needs a confirmation.
 * @param {MouseEvent} event
 */
async function onRemoveClick({ target }) {
  if (!(target instanceof HTMLElement) || !target.dataset.remove) {
    return;
  }
  const path = target.dataset.remove;
  const isTask = path.startsWith("tasks");
  if (isTask && !confirm(`${target.ariaLabel}? It stops at once.`)) {
    return;
  }
  const form = isTask ? TASK_FORM : STREAM_FORM;
  try {
    await request(path, { method: "DELETE" });
    showAnswer(form, "Removed.");
  } catch (error) {
    showAnswer(form, messageOf(error), { bad: true });
  }
}

/**
 * @param {string} form
 * @param {string} text
 */
function showAnswer(form, text, { bad = false } = {}) {
  const output = find(`${form} output`);
  output.textContent = text;
  output.className = bad ? "bad" : "";
}

/**
 * Returns the fields of a form by name. Empty ones are left out, so that the server's defaults apply.
 * @param {string} form
 */
function readFields(form) {
  const inputs = /** @type {NodeListOf<HTMLInputElement>} */ (find(form).querySelectorAll("[name]"));
  const filled = [...inputs].filter((input) => input.type === "checkbox" || input.value !== "");
  return Object.fromEntries(filled.map((input) => [input.name, readValue(input)]));
}

/**
 * Returns an input's value in the form that the API expects.
 * @param {HTMLInputElement} input
 */
function readValue(input) {
  switch (input.type) {
    case "checkbox":
      return input.checked;
    case "number":
      return input.valueAsNumber;
    case "datetime-local":
      return new Date(input.value).toISOString();
    default:
      return input.value.trim();
  }
}
