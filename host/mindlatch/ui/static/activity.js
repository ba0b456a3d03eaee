// One request at a time: its countdown, its cues, and how it ended.

import { ask, byId, report } from "./dom.js";
import { on, send } from "./link.js";
import { beep, wake } from "./sound.js";

let finish = null;
let target = "";
let eyesClosed = false;

const stop = () => send({ action: "cancel" });
byId("stop").onclick = byId("cue-stop").onclick = byId("cues").oncancel = stop;

function openEyes() {
  if (eyesClosed) beep(660, 0.5);
  eyesClosed = false;
}

// Resolves to `{result, warnings}`, or to null once an error has been shown.
// `throwaway` is a code that is no secret, whose digits the cues may name.
export async function request(title, action, parameters = {}, throwaway = "") {
  if (finish) return null;
  wake();
  target = throwaway;
  byId("outcome").replaceChildren();
  byId("activity-title").textContent = title;
  byId("count").textContent = byId("activity-advice").textContent = "";
  byId("bar").removeAttribute("value");
  byId("activity").hidden = false;
  byId("steps").hidden = true;
  byId("activity-title").focus();
  send({ action, arguments: parameters });

  const reply = await new Promise((resolve) => (finish = resolve));
  finish = null;
  openEyes();
  byId("cues").close();
  byId("activity").hidden = true;
  byId("steps").hidden = false;
  if (reply.error) report("bad", "That did not work", [reply.error, ...reply.warnings]);
  return reply.error ? null : reply;
}

on("done", (reply) => finish?.(reply));
on("closed", () => {
  const error = "The link to Mindlatch has closed. Run `mindlatch ui` again, and open the address that it prints.";
  if (finish) finish({ error, warnings: [] });
  else report("bad", "Mindlatch has stopped", [error]);
});
on("notice", ({ error }) => report("bad", "Something is wrong", [error]));
on("question", async ({ text }) => {
  openEyes();
  send({ answer: await ask(text, "Yes, add it", "No, discard it") });
});

function advise(text) {
  if (byId("activity-advice").textContent !== text) byId("activity-advice").textContent = text;
}

on("countdown", ({ done, total, advice }) => {
  eyesClosed ||= done > 0;
  Object.assign(byId("bar"), { max: total, value: done });
  byId("count").textContent = `${Math.ceil(total - done)} s`;
  advise(advice ?? (done ? "Close your eyes and keep still until you hear a sound." : "Waiting for the signal."));
});

on("progress", ({ step, done, total }) => {
  eyesClosed ||= step === "Listening";
  Object.assign(byId("bar"), { max: total, value: done });
  advise(eyesClosed ? "Close your eyes and keep still until you hear a sound." : `${step}.`);
});

function caption({ kind, round, symbol }) {
  if (!round) return symbol ? "Blink now." : "Keep your eyes open. Blink once, firmly, at each cue.";
  const task = `Blink once at ${target ? `the ${target[round - 1]}` : "your digit"}.`;
  if (kind === "pause") return `Blink freely for a moment. Then: ${task}`;
  return kind === "repeat" ? `That was not clear, so this digit comes again. ${task}` : task;
}

on("cue", (cue) => {
  openEyes();
  if (cue.kind === "end") return byId("cues").close();
  const shown = cue.symbol === "blink" ? "Blink" : (cue.symbol ?? { pause: "Pause", repeat: "Again" }[cue.kind] ?? "·");
  byId("cue-symbol").textContent = shown;
  byId("cue-symbol").className = !cue.symbol ? "rest" : shown.length > 1 ? "word" : "";
  byId("cue-round").textContent = cue.round ? `Digit ${cue.round} of ${cue.rounds}` : "Learning your blinks";
  byId("cue-caption").textContent = caption(cue);
  if (!byId("cues").open) byId("cues").showModal();
  if (cue.symbol && byId("sound").checked) beep(880, 0.08);
});
