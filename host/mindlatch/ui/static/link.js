// The socket to `mindlatch ui`. The token is the first folder of this module's own address.

const address = new URL("socket", import.meta.url);
address.protocol = "ws:";
const socket = new WebSocket(address);
const opened = new Promise((resolve) => (socket.onopen = resolve));
const listeners = {};

export const on = (type, listener) => (listeners[type] ??= []).push(listener);
export const send = (message) => opened.then(() => socket.send(JSON.stringify(message)));

const emit = (message) => listeners[message.type]?.forEach((listener) => listener(message));
socket.onmessage = (event) => emit(JSON.parse(event.data));
socket.onclose = () => emit({ type: "closed" });

const LARGEST_RECORDING_BYTES = 64 << 20;

export async function upload(file, headset) {
  if (file.size > LARGEST_RECORDING_BYTES) return { error: `${file.name} is over 64 MB; choose a shorter one.` };
  const target = new URL(`recording?${new URLSearchParams({ name: file.name, headset })}`, import.meta.url);
  try {
    return await (await fetch(target, { method: "PUT", body: file })).json();
  } catch {
    return { error: `${file.name} could not be read; choose it again.` };
  }
}
