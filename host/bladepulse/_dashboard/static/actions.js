// The dialog through which an operator acts.

import { hasToken, keepToken, request } from "./api.js";

const OPERATOR = "bladepulse.operator";
const LARGEST_RESULT = 16 << 20;
const RELEARNS = "learns the blade as it is now. Damage that is still there will count as healthy from then on. For a new node, use “Swap a node”.";

const ACTIONS = {
  ack: { verb: "Acknowledge", effect: "Records that you have seen it. It asks again if its level rises." },
  shelve: {
    verb: "Shelve",
    field: "duration_s",
    effect: "Sets it aside. It comes back when the time is up, or sooner if its level rises.",
  },
  reset: { verb: "Reset", effect: `Only after a repair. The gateway clears the alarm and ${RELEARNS}` },
  attach: {
    verb: "Attach",
    route: "location",
    field: "result",
    effect: "Shows where the damage is, from the file that “bladepulse locate --json” wrote.",
  },
  relearn: { verb: "Reset", route: "reset", field: "blade", effect: `For a repair. The gateway ${RELEARNS}` },
  swap: {
    verb: "Swap",
    field: "node",
    effect: "Once a node or its patch has been replaced. The gateway learns the new one, and any damage keeps its alarm and its size.",
  },
  retire: { verb: "Retire", effect: "Closes its alarms and takes it off the list, until its gateway speaks again." },
};

const dialog = document.querySelector("dialog");
const form = dialog.querySelector("form");
const error = form.querySelector(".error");
const fields = form.elements;

function offer(name, wanted) {
  fields[name].disabled = fields[name].parentElement.hidden = !wanted;
}

// `targets` are the routes of alarms or turbines, and `subject` their name in the title.
export function ask(name, targets, subject, done, nodes = []) {
  const { verb, effect, field, route = name } = ACTIONS[name];
  fields.node.replaceChildren(...nodes.map(({ blade, station }) => new Option(`Blade ${blade}, ${station}`, JSON.stringify({ blade, station }))));
  form.reset();
  form.querySelector("h2").textContent = `${verb}: ${subject}`;
  form.querySelector("#action-effect").textContent = effect;
  fields.confirm.textContent = verb;
  fields.by.value = localStorage.getItem(OPERATOR) ?? "";
  error.textContent = "";
  for (const optional of ["duration_s", "blade", "node", "result"]) offer(optional, optional === field);
  offer("token", !hasToken());
  form.onsubmit = async (event) => {
    event.preventDefault();
    while (targets.length && (await send(`${targets[0]}/${route}`, field))) targets.shift();
    if (!targets.length) dialog.close();
    done();
  };
  dialog.showModal();
}

async function send(route, field) {
  if (!fields.token.disabled) keepToken(fields.token.value);
  localStorage.setItem(OPERATOR, fields.by.value);
  const body = { by: fields.by.value, note: fields.note.value };
  fields.confirm.disabled = true;
  try {
    if (field === "node") Object.assign(body, JSON.parse(fields.node.value));
    else if (field) body[field] = field === "result" ? await readResult(fields.result.files[0]) : Number(fields[field].value) || null;
    return await request(route, body);
  } catch (failure) {
    offer("token", !hasToken());
    const known = { 401: "That token is not this host’s.", undefined: "The host does not answer. Try again." };
    error.textContent = known[failure.status] ?? failure.message;
    return null;
  } finally {
    fields.confirm.disabled = false;
  }
}

// Each method's own findings are large, and the alarm does not keep them.
async function readResult(file) {
  try {
    const bytes = new Uint8Array(await file.slice(0, LARGEST_RESULT).arrayBuffer());
    const { methods, ...result } = JSON.parse(new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes));
    return result;
  } catch {
    throw Object.assign(new Error("That file is not JSON. Choose what “bladepulse locate --json” wrote."), { status: 422 });
  }
}

fields.cancel.onclick = () => dialog.close();

export async function exportHistory() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request("history.csv")).blob());
  link.download = "bladepulse-history.csv";
  link.click();
  URL.revokeObjectURL(link.href);
}
