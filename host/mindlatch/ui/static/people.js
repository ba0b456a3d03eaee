// Step 6: people, their sessions, guests and boards.

import { request } from "./activity.js";
import { ask, button, byId, element, plural, report } from "./dom.js";
import { on } from "./link.js";

const day = (time) => (time ? new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }) : "Undated");
const row = (text, ...controls) => element("li", {}, element("span", {}, text), ...controls);
const orElse = (items, text) => (items.length ? items : [element("li", { className: "soft" }, text)]);

async function erase(question, action, parameters, done) {
  if (!(await ask(question, "Delete"))) return;
  const reply = await request("Deleting", action, parameters);
  const unreached = reply?.result?.map((name) => `${name} is out of reach, and erases its copy when next connected.`);
  if (reply) report("good", done, [...(unreached ?? []), ...reply.warnings]);
}

async function push(person, device) {
  const reply = await request(`Sending to ${device}`, "push", { person, device });
  if (reply) report("good", `${device} can now verify ${person} by itself`, reply.warnings);
}

function personCard({ person, sessions, has_code, model }, boards) {
  const remove = () =>
    erase(`Delete ${person} from this computer and every board? That cannot be undone.`, "delete_person", { person }, `Deleted ${person}`);
  const drop = (number) =>
    erase(`Delete session ${number} of ${person}? That cannot be undone.`, "drop_session", { person, number }, `Deleted session ${number}`);
  const facts = [plural(sessions.length, "session"), has_code ? "blink code" : "no blink code", model ? `model ${model}` : "no model"];
  return element(
    "article",
    { className: "person" },
    element("div", { className: "heading" }, element("h3", {}, person), button("Delete", remove, `Delete ${person}`)),
    element("p", { className: "soft" }, facts.join(" · ")),
    element(
      "ul",
      { className: "rows" },
      ...sessions.map(({ number, added, usable_seconds }) =>
        row(
          `Session ${number}: ${day(added)}, ${Math.round(usable_seconds)} s`,
          sessions.length > 1 && button("Drop", () => drop(number), `Drop session ${number} of ${person}`),
        ),
      ),
    ),
    element("div", { className: "pushes" }, ...boards.map(({ name }) => button(`Push to ${name}`, () => push(person, name)))),
  );
}

function guestRow({ name, added, usable_seconds }) {
  const remove = () => erase(`Delete the guest ${name}?`, "delete_guest", { name }, `Deleted ${name}`);
  return row(`${name}: ${day(added)}, ${Math.round(usable_seconds)} s`, button("Delete", remove, `Delete ${name}`));
}

function boardRow({ name, board, headset, people }) {
  const held = people.map(({ person, current }) => (current ? person : `${person} (outdated: push again)`));
  return row(`${name}: a ${board} with a ${headset}. It holds ${held.join(", ") || "nobody"}.`);
}

on("store", ({ people, guests, boards }) => {
  const cards = people.map((person) => personCard(person, boards));
  byId("people-list").replaceChildren(...(cards.length ? cards : [element("p", { className: "soft" }, "Nobody is enrolled yet.")]));
  byId("guest-list").replaceChildren(...orElse(guests.map(guestRow), "None."));
  byId("board-list").replaceChildren(...orElse(boards.map(boardRow), "None. Set one up with mindlatch flash and mindlatch pair."));
});
