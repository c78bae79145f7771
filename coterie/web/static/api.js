// Talking to the JSON API. The token travels in a header: a cookie would go to every port of the host.

import { $ } from "./dom.js";

const ROOT = new URL("api/v1/", document.baseURI);
let asking = null;

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export async function request(path, parameters = {}, options = {}) {
  const url = new URL(path, ROOT);
  url.search = new URLSearchParams(parameters);
  for (;;) {
    await asking;
    const token = sessionStorage.getItem("token");
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetch(url, { ...options, headers }).catch(() => {
      throw new Error("Coterie is not answering. If the crawl has ended, `coterie serve` shows it.");
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const body = await response.json().catch(() => ({}));
      throw new Error(body.error ?? `The server answered ${response.status}.`);
    }
    if (token === sessionStorage.getItem("token")) asking ??= askForToken(token !== null);
  }
}

export const get = async (path, parameters) => (await request(path, parameters)).json();
export const post = async (path, body) => (await request(path, {}, { method: "POST", body: JSON.stringify(body) })).json();

function askForToken(refused) {
  const dialog = $("#sign-in");
  $("#token-refused").hidden = !refused;
  dialog.showModal();
  dialog.onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", $("#token").value.trim());
    event.target.reset();
    dialog.close();
  };
  return new Promise((resolve) => (dialog.onclose = resolve)).then(() => (asking = null));
}

// Resolves once the tab can be seen. A hidden one asks the daemon for nothing.
export async function visible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

// Calls `receive` with every event after the given one, for ever. EventSource cannot send the token.
export async function follow(after, receive) {
  for (; ; await sleep(2000)) {
    await visible();
    const stop = new AbortController();
    document.addEventListener("visibilitychange", () => stop.abort(), { signal: stop.signal });
    try {
      const response = await request("events/stream", { after }, { signal: stop.signal });
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
        const lines = (rest + chunk.value).split("\n");
        rest = lines.pop();
        for (const line of lines.filter((line) => line.startsWith("data: "))) {
          const event = JSON.parse(line.slice("data: ".length));
          after = event.id;
          receive(event);
        }
      }
    } catch {
      // The poll for the status reports the outage.
    } finally {
      stop.abort();
    }
  }
}

// Wraps `load` so that `show` sees only the answer to the latest call, however the answers overtake each other.
export function latest(load, show) {
  let calls = 0;
  return async (...args) => {
    const call = ++calls;
    const answer = await load(...args);
    if (call === calls) show(answer, ...args);
  };
}
