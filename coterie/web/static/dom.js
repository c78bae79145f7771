// Building and wording the page. Text only ever enters it as text nodes, so a handle cannot become markup.

export const $ = (selector) => document.querySelector(selector);

export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.filter(Boolean));
  return element;
}

// Leaves unchanged text alone, which keeps a selection and spares screen readers a repeat.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Replaces the children, and hands the keyboard's focus to the new one with the same `data-key`.
export function refill(parent, children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...children);
  if (key) parent.querySelector(`[data-key="${key}"]`)?.focus({ preventScroll: true });
}

const orDash = (format) => (value) => (value == null ? "–" : format(value));
export const whole = orDash(new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format);
export const rough = orDash(new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format);
export const decimal = orDash((value) => value.toFixed(2));
export const percent = orDash((value) => `${Math.round(100 * value)}%`);
export const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
export const capitalized = (word) => word.charAt(0).toUpperCase() + word.slice(1);
export const badge = (state) => el("span", { class: `badge ${state}` }, capitalized(state));
export const warnings = (flags) => Object.values(flags ?? {}).map((words) => `This release ${words}.`);
export const nameOf = (account) => account.handle ?? account.account ?? "(erased)";

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(1, Math.ceil(seconds))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

export function save(blob, name) {
  const link = el("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
