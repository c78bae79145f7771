// A community's members, ranked. The server sorts and pages them, so there may be any number.

import { get, latest } from "./api.js";
import { $, el, nameOf, percent, refill, setText, whole } from "./dom.js";

const ROWS = 10;
const COLUMNS = [
  ["pagerank", "PageRank", "How central it is; the members' figures add up to 1", (value) => value.toPrecision(3)],
  ["betweenness", "Paths", "Betweenness: the shortest paths between other members that pass through it", whole],
  ["degree_inside", "Ties", "Its ties inside the community", whole],
  ["belonging", "Inside", "The share of its own ties that are inside", percent],
];

export class MemberTable {
  #community = null;
  #query = { sort: "pagerank", offset: 0, limit: ROWS };
  #total = 0;
  #marked = null;
  #picked;

  constructor(picked, attempt) {
    this.#picked = picked;
    const change = attempt((changes) => {
      Object.assign(this.#query, changes);
      return this.#load();
    });
    const turn = (offset) => offset >= 0 && offset < this.#total && change({ offset });
    const header = ([sort, label, title]) =>
      el("th", { scope: "col", "data-sort": sort }, el("button", { class: "link", title, click: () => change({ sort, offset: 0 }) }, label));
    $("#members thead tr").append(...COLUMNS.map(header));
    $("#members-previous").onclick = () => turn(this.#query.offset - ROWS);
    $("#members-next").onclick = () => turn(this.#query.offset + ROWS);
  }

  // Turns to the member with that `rank` by PageRank, if one is given. A reload keeps its page.
  open(community, rank) {
    if (community !== this.#community || rank) {
      Object.assign(this.#query, { sort: "pagerank", offset: ROWS * Math.floor(((rank ?? 1) - 1) / ROWS) });
      [this.#community, this.#marked] = [community, rank];
    }
    return this.#load();
  }

  clear() {
    $("#members tbody").replaceChildren();
  }

  #load = latest(
    () => get(`communities/${this.#community}/members`, { ...this.#query, handles: $("#handles").checked }),
    (page) => this.#show(page),
  );

  #show({ items, total }) {
    const { sort, offset } = this.#query;
    this.#total = total;
    $("#members").hidden = false;
    for (const header of $("#members thead tr").cells) {
      if (header.dataset.sort === sort) header.setAttribute("aria-sort", "descending");
      else header.removeAttribute("aria-sort");
    }
    refill($("#members tbody"), items.map((member) => this.#row(member)));
    const estimated = items[0]?.betweenness_sampled ? " · paths are estimated" : "";
    setText($("#members-range"), items.length ? `${whole(offset + 1)}–${whole(offset + items.length)} of ${whole(total)}${estimated}` : "");
    $("#members-previous").setAttribute("aria-disabled", offset === 0);
    $("#members-next").setAttribute("aria-disabled", offset + ROWS >= total);
  }

  #row(member) {
    const pick = () => {
      this.#marked = member.rank;
      for (const other of $("#members tbody").rows) other.setAttribute("aria-current", other === row);
      this.#picked(member.rank);
    };
    const name = el("bdi", {}, "account" in member ? nameOf(member) : `Member ${member.rank}`);
    const title = [member.state !== "fetched" && `Its list is ${member.state}`, member.name, member.bio].filter(Boolean).join("\n");
    const row = el(
      "tr",
      { click: pick, "aria-current": member.rank === this.#marked },
      el("td", {}, el("button", { class: "link", title, "data-key": member.rank }, name)),
      ...COLUMNS.map(([key, , , format]) => el("td", {}, format(member[key]))),
    );
    return row;
  }
}
