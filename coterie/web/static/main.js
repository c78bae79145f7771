// Joins the parts of the dashboard, and keeps each of them current.

import { follow, get, post, sleep, visible } from "./api.js";
import { CommunityDetail } from "./detail.js";
import { $, setText } from "./dom.js";
import { CommunityMap } from "./map.js";
import { enableSearch } from "./search.js";
import { Starts } from "./starts.js";
import { showPhase, showStatus } from "./status.js";
import { CommunityTable } from "./table.js";

const troubles = new Map(); // by where each arose, so that one part's success does not hide another's failure

function report(origin, error) {
  if (error) troubles.set(origin, error.message);
  else troubles.delete(origin);
  setText($("#trouble"), [...new Set(troubles.values())].join(" "));
  $("#trouble").hidden = !troubles.size;
}

// Wraps something the user asked for, so that its failure is shown.
const attempt = (act) => async (...args) => {
  try {
    await act(...args);
    report("user", null);
  } catch (error) {
    report("user", error);
    $("#trouble").scrollIntoView({ block: "nearest" });
  }
};

async function repeat(milliseconds, act) {
  for (; ; await sleep(milliseconds)) {
    await visible();
    await act().then(() => report(act, null), (error) => report(act, error));
  }
}

const detail = new CommunityDetail(choose, attempt);
const open = attempt((id, rank) => {
  map.select(id);
  table.select(id);
  return detail.load(id, rank);
});

async function choose(id, rank) {
  history.replaceState(null, "", `#community=${id}`);
  await open(id, rank);
  const { top } = $("#detail").getBoundingClientRect();
  if ($("#detail").offsetLeft === $("#map-card").offsetLeft || top < 0) $("#detail").scrollIntoView();
}

function openLinked() {
  const linked = location.hash.match(/^#community=(\d+)$/);
  if (linked) open(Number(linked[1]));
}

const map = new CommunityMap(choose);
const table = new CommunityTable(choose, attempt);
const starts = new Starts(choose);
enableSearch(choose, attempt);
const stale = new Set([table]);
let status = null;

function receive({ kind, community }) {
  if (kind === "superseded") {
    // The map only ever grows, so it begins again.
    if (community === detail.id) history.replaceState(null, "", location.pathname + location.search);
    return location.reload();
  }
  map.setState(community, kind === "sealed" ? "waiting" : kind);
  stale.add(table);
  if (community === detail.id) stale.add(detail);
}

function accept(latest) {
  const first = status === null;
  if (!first && latest.last_event < status.last_event && latest.time > status.time + 1) location.reload(); // another crawl has the port
  status = latest;
  showStatus(status);
  map.setStatus(status);
  if (first) keepCurrent();
}

// Begins after the first status, whose `last_event` is older than anything that the parts then load.
function keepCurrent() {
  follow(status.last_event, receive);
  openLinked();
  repeat(500, async () => {
    for (const part of [...stale]) {
      stale.delete(part);
      await part.load().catch((error) => {
        stale.add(part);
        throw error;
      });
    }
    if (detail.id === null && status.sealed) {
      const [largest] = (await get("communities", { sort: "size", order: "desc", limit: 1 })).items;
      if (detail.id === null && largest) await open(largest.id);
    }
  });
  repeat(1000, () => map.load(status));
  repeat(3000, () => map.loadLabels());
  repeat(3000, () => map.loadGroups());
  repeat(3000, () => starts.load());
}

$("#pause").onclick = attempt(async () => accept(await post(status.phase === "paused" ? "resume" : "pause")));
$("#handles").onchange = attempt(() => Promise.all([detail.load(), starts.load()]));
$("#colouring").onchange = attempt(() => map.loadGroups());
addEventListener("hashchange", openLinked);

repeat(1000, () =>
  get("status").then(accept, (error) => {
    showPhase("Disconnected", "disconnected");
    throw error;
  }),
);
