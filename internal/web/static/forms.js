import { request } from "./api.js";
import { find } from "./dom.js";

/** The stream that was added last. Admission answers once it has been measured. */
let awaited = "";

/** @type {(form: string, text: string, bad: boolean) => void} */
function answer(form, text, bad) {
  Object.assign(find(`${form} output`), { textContent: text, className: bad ? "bad" : "" });
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Returns the fields of a form that are filled in.
 * @param {string} form
 */
export function fieldsOf(form) {
  /** @type {Record<string, string | number | boolean>} */
  const fields = {};
  for (const input of /** @type {NodeListOf<HTMLInputElement>} */ (find(form).querySelectorAll("[name]"))) {
    if (input.type === "checkbox") fields[input.name] = input.checked;
    else if (input.value === "") continue;
    else if (input.type === "number") fields[input.name] = input.valueAsNumber;
    else if (input.type === "datetime-local") fields[input.name] = new Date(input.value).toISOString();
    else fields[input.name] = input.value.trim();
  }
  return fields;
}

/** @type {(form: string, path: string, done: (created: any) => void) => void} */
function onSubmit(form, path, done) {
  find(form).addEventListener("submit", async (event) => {
    event.preventDefault();
    awaited = "";
    try {
      const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fieldsOf(form)) };
      done(await (await request(path, options)).json());
    } catch (error) {
      answer(form, messageOf(error), true);
    }
  });
}

/** @param {import("./api.js").Stream[]} streams */
export function followAdmission(streams) {
  const s = streams.find((s) => s.name === awaited);
  if (!s) return;
  const verdict = s.state === "running" ? `admitted on ${s.node} at quality “${s.quality}”` : s.state;
  answer("#add-stream", `${s.name}: ${verdict}. ${s.error ?? ""}`, Boolean(s.error));
}

export function bindForms() {
  onSubmit("#add-stream", "streams", (stream) => {
    awaited = stream.name;
    followAdmission([stream]);
  });
  onSubmit("#add-task", "tasks", (task) => answer("#add-task", `${task.name}: admitted on CPU ${task.cpu}.`, false));
  find("#filter").addEventListener("submit", (event) => event.preventDefault());
  document.addEventListener("click", async ({ target }) => {
    const path = target instanceof HTMLElement && target.dataset.remove;
    if (!path) return;
    const form = path.startsWith("tasks") ? "#add-task" : "#add-stream";
    if (form === "#add-task" && !confirm(`${target.ariaLabel}? It stops at once.`)) return;
    await request(path, { method: "DELETE" }).then(() => answer(form, "Removed.", false), (error) => answer(form, messageOf(error), true));
  });
}
