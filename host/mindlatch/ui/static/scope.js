// The live trace, the spectrum and the table of contact. Each frame replaces the last, and none is kept.

import { byId, element } from "./dom.js";
import { on, send } from "./link.js";

const SCALES_UV = [50, 100, 200, 500, 1000, 2000, 5000, 20000, 100000];
const DASHES = [[], [7, 3], [2, 3], [9, 3, 2, 3]];
const CONTACTS = { good: "✓ Good", poor: "! Poor", none: "✕ None" };
const LEFT = 72;
const TOP_HZ = 70;

function prepare(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const size = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const [soft, rule, accent] = ["--soft", "--rule", "--accent"].map((name) => style.getPropertyValue(name));
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: soft, lineJoin: "round" });
  return { pen, right: width - 1, bottom: height - 18, rule, accent };
}

function line(pen, colour, points, dash = []) {
  pen.beginPath();
  let lifted = true;
  for (const point of points) {
    if (point) pen[lifted ? "moveTo" : "lineTo"](...point);
    lifted = !point;
  }
  pen.strokeStyle = colour;
  pen.setLineDash(dash);
  pen.stroke();
}

function grid({ pen, right, bottom, rule }, labels) {
  labels.forEach((label, index) => {
    const x = Math.round(LEFT + ((right - LEFT) * index) / (labels.length - 1)) + 0.5;
    line(pen, rule, [[x, 0], [x, bottom]]);
    pen.textAlign = index === labels.length - 1 ? "right" : "center";
    pen.fillText(label, x, bottom + 14);
  });
  pen.textAlign = "left";
}

// A row starts with its newest sample, and null is a gap.
function drawTrace({ names, rows, seconds, rate_hz }) {
  const plot = prepare(byId("trace"));
  const { pen, right, bottom, accent } = plot;
  grid(plot, Array.from({ length: seconds + 1 }, (_, n) => (n < seconds ? `${n - seconds} s` : "now")));
  const half = bottom / names.length / 2;
  const step = (right - LEFT) / (seconds * rate_hz);
  rows.forEach((row, index) => {
    const sizes = row.map(Math.abs).sort((a, b) => a - b);
    const scale = SCALES_UV.find((each) => each >= 2 * (sizes[Math.floor(0.9 * sizes.length)] ?? 0)) ?? SCALES_UV.at(-1);
    const middle = (2 * index + 1) * half;
    const y = (value) => middle - half * Math.max(-1, Math.min(1, value / scale));
    line(pen, accent, row.map((value, n) => value !== null && [right - n * step, y(value)]));
    pen.fillText(names[index], 0, middle - 2, LEFT - 8);
    pen.fillText(`±${scale} µV`, 0, middle + 11, LEFT - 8);
  });
}

function drawSpectrum(channels) {
  const plot = prepare(byId("spectrum"));
  const { pen, right, bottom, accent } = plot;
  grid(plot, Array.from({ length: TOP_HZ / 10 + 1 }, (_, n) => `${10 * n}${10 * n === TOP_HZ ? " Hz" : ""}`));
  const top = 10 * Math.ceil(Math.max(20, ...channels.flatMap(({ db }) => db)) / 10);
  const y = (db) => bottom * Math.min(1, (top - db) / (top + 20));
  pen.fillText("Spectrum", 0, 11);
  channels.forEach(({ name, hz, db }, index) => {
    const dash = DASHES[index % DASHES.length];
    line(pen, accent, hz.map((each, n) => [LEFT + ((right - LEFT) * each) / TOP_HZ, y(db[n])]), dash);
    line(pen, accent, [[0, 23 + 14 * index], [22, 23 + 14 * index]], dash);
    pen.fillText(name, 26, 27 + 14 * index, LEFT - 30);
  });
}

function drawFit({ channels }) {
  drawSpectrum(channels);
  byId("fits").replaceChildren(
    ...channels.map(({ name, contact, hum, hum_hz, advice }) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, name),
        element("td", { className: `contact ${contact}` }, CONTACTS[contact]),
        element("td", {}, hum >= 1 ? `${Math.round(hum)} µV, ${hum_hz} Hz` : "None"),
        element("td", {}, advice ?? "Nothing."),
      ),
    ),
  );
}

// The next frame is sent only once this one is drawn, so a slow or hidden tab builds up no queue.
for (const [type, draw] of Object.entries({ trace: drawTrace, fit: drawFit })) {
  on(type, (frame) =>
    requestAnimationFrame(() => {
      send({ drawn: type });
      if (!byId("signal").hidden) draw(frame);
    }),
  );
}

const SOURCES = {
  headset: (name) => [`Headset: ${name}`, ""],
  board: (name) => [`The headset on ${name}`, ""],
  simulated: (name) => [`Simulated ${name}`, "Simulated: not real EEG"],
  recording: (name) => [name, "A recording: not live"],
};

on("source", ({ source }) => {
  const [name, mark] = source ? SOURCES[source.kind](source.name) : ["No headset is connected", ""];
  byId("source-name").textContent = name;
  Object.assign(byId("source-mark"), { textContent: mark, hidden: !mark });
  byId("signal").hidden = byId("disconnect").hidden = !source;
  byId("no-signal").hidden = Boolean(source);
  byId("fits").replaceChildren();
  for (const id of ["trace", "spectrum"]) prepare(byId(id));
});
