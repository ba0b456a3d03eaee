// Steps 1 to 5, and moving between the steps.

import { request } from "./activity.js";
import { ask, button, byId, element, plural, report, sentence } from "./dom.js";
import { on, upload } from "./link.js";
import "./people.js";
import "./scope.js";

const state = { source: null, people: [], boards: [], kinds: [], defaults: {} };
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const known = (name) => state.people.find(({ person }) => person === name);

function showStep() {
  const sections = all("[data-step]");
  const current = sections.find(({ dataset }) => `#${dataset.step}` === location.hash) ?? sections[0];
  for (const section of sections) section.hidden = section !== current;
  for (const link of all("nav a")) link.ariaCurrent = link.hash === `#${current.dataset.step}` ? "step" : null;
  return current;
}

addEventListener("hashchange", () => {
  byId("outcome").replaceChildren();
  showStep().querySelector("h2").focus();
});
showStep();

function fillLists() {
  const lists = { kinds: state.kinds, people: state.people.map(({ person }) => person), boards: state.boards.map(({ name }) => name) };
  for (const list of all("[data-list]")) {
    const [chosen, names] = [list.value, lists[list.dataset.list]];
    const first = list.dataset.first ? [new Option(list.dataset.first, "")] : [];
    list.replaceChildren(...first, ...names.map((name) => new Option(name, name, false, name === chosen)));
  }
  for (const field of all("[data-default]")) {
    field[field.form ? "defaultValue" : "textContent"] = state.defaults[field.dataset.default];
  }
  const viaBoard = ({ name }) => choice(`The headset on the board ${name}`, "connect_board", { device: name });
  byId("board-sources").replaceChildren(...state.boards.map(viaBoard));
}

function refresh() {
  const missing = { source: !state.source && "Connect a headset first, in step 1.", people: !state.people.length && "Enrol somebody first, in step 3." };
  for (const form of all("[data-needs]")) {
    const lacks = form.dataset.needs.split(" ").filter((need) => missing[need]);
    for (const each of all("button", form)) each.disabled = lacks.some((need) => need !== each.dataset.without);
    form.querySelector(".needs")?.remove();
    if (lacks.length) form.append(element("p", { className: "needs" }, missing[lacks[0]]));
  }
  byId("enrol-button").textContent = known(byId("enrol-form").person.value) ? "Add a day" : "Enrol";
  const lines = known(byId("verify-form").person.value)?.expectations ?? ["They show here once somebody is enrolled."];
  byId("expectations").replaceChildren(...lines.map((line) => sentence("li", line)));
}

on("store", (store) => {
  Object.assign(state, store);
  fillLists();
  refresh();
});
on("source", ({ source }) => {
  state.source = source;
  refresh();
});
addEventListener("input", refresh);

// `handle` gets the form's values, and the value of the button that was pressed.
function onSubmit(id, handle) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    handle(Object.fromEntries(new FormData(event.target)), event.submitter?.value);
  };
}

async function connect(action, parameters) {
  if (await request("Connecting", action, parameters)) location.hash = "#fit";
}

const choice = (text, action, parameters) =>
  element("li", {}, element("span", {}, text), button("Connect", () => connect(action, parameters), `Connect ${text}`));

onSubmit("scan", async () => {
  const reply = await request("Looking for headsets", "scan");
  if (!reply) return;
  const found = reply.result.filter(({ kind }) => kind !== "board");
  const offer = ({ name, port, headset }) =>
    choice(`${name} on ${port}${headset ? "" : ", if it is a MindWave"}`, "connect", { headset: headset ?? "mindwave", port });
  byId("found").replaceChildren(...found.map(offer));
  const headsets = found.filter(({ headset }) => headset).length;
  if (headsets) report("good", `Found ${plural(headsets, "headset")}`, reply.warnings);
  else report("warn", "No headset was found", ["Check that it is on and charged, and that no other program has it open.", ...reply.warnings]);
});
onSubmit("connect", ({ headset, port }) => connect("connect", { headset, port: port.trim() || null }));
onSubmit("simulate", ({ number }) => connect("simulate", { number: Number(number) }));
onSubmit("play", async ({ file, headset }) => {
  const { error } = await upload(file, headset);
  if (error) report("bad", "That did not work", [error]);
  else connect("play");
});
byId("disconnect").onclick = async () => (await request("Disconnecting", "disconnect")) && (location.hash = "#headset");

onSubmit("enrol-form", async ({ person, seconds }) => {
  const reply = await request(`Enrolling ${person}`, "enrol", { person, seconds: Number(seconds) });
  if (!reply) return;
  const { person: name, added } = reply.result;
  for (const list of all('select[data-list="people"]')) list.value = name;
  refresh();
  if (!added) return report("warn", "The session was discarded");
  const title = `Enrolled ${name}, with ${plural(known(name).sessions.length, "session")}`;
  report("good", title, [...reply.warnings, "Come back tomorrow, and add a day under the same name."]);
});

onSubmit("guest-form", async ({ person, seconds }, pressed) => {
  if (pressed === "calibrate") {
    const reply = await request("Measuring the threshold", "calibrate", { person });
    return reply && report("good", `Measured the threshold of ${person}`, [...known(person).expectations, ...reply.warnings]);
  }
  const reply = await request("Recording a guest", "record_guest", { person, seconds: Number(seconds) });
  if (!reply) return;
  const left = state.defaults.guests - reply.result.cohort;
  const next = left > 0 ? `Hand the headset to the next guest: ${left} to go.` : "That is enough. Now measure the threshold.";
  report("good", `Recorded ${reply.result.name}`, [...reply.warnings, next]);
});

async function practise(person) {
  const digits = (await request("Making a code", "random_code"))?.result;
  const reply = digits && (await request(`Practise with ${digits}`, "practise_code", { person, digits }, digits));
  if (!reply) return;
  const { asked, read, advice } = reply.result;
  if (read === asked) report("good", `Read right: ${read}`, advice);
  else report("warn", `Read ${read || "nothing"} for ${asked}`, advice);
}

onSubmit("code-form", async ({ person, digits }, pressed) => {
  if (pressed === "practise") return practise(person);
  if (pressed === "remove") {
    if (!(await ask(`Remove the code of ${person}? Their EEG alone will then let them in.`, "Remove"))) return;
    const reply = await request("Removing the code", "remove_code", { person });
    return reply && report("good", "The code is removed", reply.warnings);
  }
  const reply = await request("Get ready to blink", "set_code", { person, digits });
  if (!reply) return;
  byId("code-form").digits.value = "";
  report("good", `The code of ${person} is set`, reply.warnings);
});

function explain({ person, outcome, score, threshold, reason, detail, wait_seconds, next_step }) {
  const compared = score !== null && `The score was ${score.toFixed(3)}, and ${threshold.toFixed(3)} or more matches.`;
  return {
    match: ["good", `Match: this is ${person}`, [compared]],
    no_match: ["bad", `No match: this is not ${person}`, [compared || "The code or the EEG failed. Which one is kept secret.", next_step]],
    retry: ["warn", `Try again: ${reason}`, [detail]],
    locked: ["bad", "Locked out after too many failures", [`Wait ${wait_seconds} s, or run \`mindlatch unlock\`.`]],
  }[outcome];
}

onSubmit("verify-form", async ({ person, device }) => {
  const reply = await request(`Verifying ${person}`, "verify", { person, device: device || null });
  if (!reply) return;
  const [tone, title, lines] = explain(reply.result);
  const caveat = !device && { simulated: "The wearer is simulated, so this says nothing of real accuracy.", recording: "This was a recording." }[state.source?.kind];
  report(tone, title, [...lines, caveat, ...reply.warnings]);
});
