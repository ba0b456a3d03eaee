// Building the page. Text is only ever appended as text, so a name cannot become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const button = (text, onclick, ariaLabel = null) =>
  element("button", { type: "button", onclick, ariaLabel }, text);

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// The library's messages put commands and arguments in backquotes.
export const sentence = (tag, text) =>
  element(tag, {}, ...text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part)));

const SIGNS = { good: "✓", warn: "!", bad: "✕" };

export function report(tone, title, lines = []) {
  const paragraphs = lines.filter(Boolean).map((line) => (line instanceof Node ? line : sentence("p", line)));
  const heading = element("h2", {}, `${SIGNS[tone]} ${title}`);
  byId("outcome").replaceChildren(element("div", { className: `note ${tone}` }, heading, ...paragraphs));
  byId("outcome").focus();
}

export function ask(text, yes, no = "Cancel") {
  const dialog = byId("question");
  byId("question-text").textContent = text;
  byId("question-yes").textContent = yes;
  byId("question-no").textContent = no;
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
