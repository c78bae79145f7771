// The header, the progress tiles, and why the crawl is waiting.

import { $, capitalized, counted, duration, el, rough, setText, whole } from "./dom.js";

const PHASE_NOTES = {
  starting: "Loading the crawl.",
  refreshing: "Checking what has changed since the accounts were fetched.",
  paused: "Paused. No new account is fetched until you resume.",
  finishing: "Fetching is done. Waiting for the analysis to catch up.",
};
const SPARKLINE_POINTS = 120;
const WAITS_SHOWN = 3;
const rates = [];

export function showStatus(status) {
  const waits = status.waits.filter((wait) => wait.until > status.time);
  if (status.read_only) showPhase("Read-only", "");
  else if (status.phase === "crawling" && waits.length && status.rate < 0.05) showPhase("Waiting", "held");
  else showPhase(capitalized(status.phase), status.phase);
  setText($("#source"), status.source ? `Source: ${status.source}` : "");
  setText($("#pause"), status.phase === "paused" ? "Resume" : "Pause");
  $("#pause").classList.toggle("primary", status.phase === "paused");
  $("#pause").hidden = $("#add-start").hidden = status.read_only;
  showWaits(status, waits);
  showTiles(status);
}

export function showPhase(words, tone) {
  setText($("#phase"), words);
  $("#phase").className = `badge ${tone}`;
  document.title = `${words} · Coterie`;
}

function showWaits(status, waits) {
  const lines = [
    status.phase === "idle" ? idleNote(status) : PHASE_NOTES[status.phase],
    ...waits.slice(0, WAITS_SHOWN).map((wait) => waitNote(wait, status.time)),
    waits.length > WAITS_SHOWN && `Also waiting on ${counted(waits.length - WAITS_SHOWN, "other host")}.`,
    status.analysis_wait,
  ].filter(Boolean);
  $("#waits").hidden = !lines.length;
  if ($("#waits").textContent !== lines.join("")) $("#waits").replaceChildren(...lines.map((line) => el("p", {}, line)));
}

function idleNote({ budget, fetched, frontier }) {
  if (budget !== null && fetched >= budget) return "The budget is spent. Run again with a larger --budget to go on.";
  if (frontier) return "Fetching has stopped at a limit. Run again with a larger one to go on.";
  return "Everything in reach has been fetched. Add a start account to go on.";
}

function waitNote({ host, until, reason }, now) {
  const dated = until - now > 43200 ? { dateStyle: "medium" } : {};
  const when = new Date(until * 1000).toLocaleString([], { timeStyle: "medium", ...dated });
  return `Waiting on ${host} until ${when}, in ${duration(until - now)}: ${reason}`;
}

function showTiles(status) {
  const { fetched, frontier, budget, rate, sealed_accounts: sealedAccounts } = status;
  const left = budget === null ? 0 : budget - fetched;
  const eta = status.phase === "crawling" && rate > 0 && left > 0 ? ` · ${duration(left / rate)} left` : "";
  const goal = budget === null ? `of ${whole(fetched + frontier)} accounts seen` : `of ${whole(budget)}${eta || " in the budget"}`;
  tile("fetched", whole(fetched), goal);
  $("#fetched progress").value = fetched / (budget || fetched + frontier || 1);

  if (status.read_only) {
    const cost = sealedAccounts ? `${rough(status.requests / sealedAccounts)} for each sealed account` : "sent in all";
    setText($("#rate h2"), "Requests");
    tile("rate", whole(status.requests), cost);
  } else {
    const slow = rate > 0 && rate < 1;
    tile("rate", `${rough(slow ? 60 * rate : rate)} /${slow ? "min" : "s"}`, `${counted(status.requests, "request")} in all`);
    showRates(rate);
  }
  tile("frontier", whole(frontier), "seen, not yet fetched");
  tile("ties", whole(status.ties), "stored, each once");
  tile("sealed", whole(status.sealed), `${counted(sealedAccounts, "member")}${status.sealed_wider ? ` · ${whole(status.sealed_wider)} wider` : ""}`);
  const notes = [
    status.backlog && `${whole(status.backlog)} waiting`,
    status.withheld && `${whole(status.withheld)} withheld`,
    status.failed_jobs && `${whole(status.failed_jobs)} failed`,
    status.epsilon_spent && `ε ${rough(status.epsilon_spent)}${status.max_epsilon ? ` of ${rough(status.max_epsilon)}` : ""} spent`,
  ];
  tile("released", whole(status.released), notes.filter(Boolean).join(" · ") || "none waiting");
}

function tile(id, figure, note) {
  setText($(`#${id} strong`), figure);
  setText($(`#${id} small`), note);
}

function showRates(rate) {
  if (rates.push(rate) > SPARKLINE_POINTS) rates.shift();
  const top = Math.max(...rates) || 1;
  const step = 120 / Math.max(rates.length - 1, 1);
  $("#rate polyline").setAttribute("points", rates.map((value, at) => `${at * step},${20 - (20 * value) / top}`).join(" "));
}
