// The table of sealed communities. The server sorts and pages it, so the page holds a few rows at any size.

import { get, latest } from "./api.js";
import { $, badge, decimal, el, percent, refill, setText, warnings, whole } from "./dom.js";

const ROWS = 10;
const flaggedBadge = (state, { flags }) => {
  const words = warnings(flags).join(" ");
  return el("span", {}, badge(state), words && el("span", { class: "bad", role: "img", title: words, "aria-label": words }, " ⚠"));
};
const COLUMNS = [
  ["id", "Community", "Numbered in the order sealed"],
  ["state", "State", "How far its analysis and release have got", flaggedBadge],
  ["size", "Members", "Accounts in it", whole],
  ["ties", "Ties", "Ties among its members", whole],
  ["level", "Level", "Above 0, it is sealed around smaller communities", whole],
  ["conductance", "Ties leaving", "The share of its members' ties that leave it", percent],
  ["strength", "Strength", "How far its inner ties exceed chance; random graphs stay under 1.3", decimal],
  ["missing", "Missing", "Members estimated to be unfetched when it was sealed", whole],
  ["inner_communities", "Circles", "Communities found inside it", whole],
  ["sealed_at", "Sealed at", "Accounts fetched when it was sealed", whole],
];

export class CommunityTable {
  #query = { sort: "id", order: "desc", offset: 0, limit: ROWS, wider: true };
  #total = 0;
  #selected = null;
  #choose;

  constructor(choose, attempt) {
    this.#choose = choose;
    const change = attempt((changes) => {
      Object.assign(this.#query, { offset: 0 }, changes);
      return this.load();
    });
    const sortBy = (sort) => change({ sort, order: sort === this.#query.sort && this.#query.order === "desc" ? "asc" : "desc" });
    const turn = (offset) => offset >= 0 && offset < this.#total && change({ offset });
    $("#table-card thead tr").append(
      ...COLUMNS.map(([key, label, title]) => el("th", { scope: "col", "data-sort": key }, el("button", { class: "link", title, click: () => sortBy(key) }, label))),
    );
    $("#previous").onclick = () => turn(this.#query.offset - ROWS);
    $("#next").onclick = () => turn(this.#query.offset + ROWS);
    $("#filter").onchange = () => change({});
  }

  load = latest(
    () => get("communities", { ...this.#query, ...($("#filter").value && { state: $("#filter").value }) }),
    (page) => this.#show(page),
  );

  select(id) {
    this.#selected = id;
    for (const row of $("#table-card tbody").rows) row.setAttribute("aria-current", row.dataset.id === String(id));
  }

  #show({ items, total }) {
    const { sort, order, offset } = this.#query;
    this.#total = total;
    for (const header of $("#table-card thead tr").cells) {
      if (header.dataset.sort === sort) header.setAttribute("aria-sort", `${order}ending`);
      else header.removeAttribute("aria-sort");
    }
    refill($("#table-card tbody"), items.map((community) => this.#row(community)));
    this.select(this.#selected);
    setText($("#range"), items.length ? `${whole(offset + 1)}–${whole(offset + items.length)} of ${whole(total)}` : "");
    $("#table-empty").hidden = items.length > 0;
    // Not `disabled`, which would drop the keyboard's focus on reaching the last page.
    $("#previous").setAttribute("aria-disabled", offset === 0);
    $("#next").setAttribute("aria-disabled", offset + ROWS >= total);
  }

  #row(community) {
    const { id } = community;
    return el(
      "tr",
      { "data-id": id, click: () => this.#choose(id) },
      el("td", {}, el("button", { class: "link", "data-key": id, "aria-label": `Community ${id}` }, String(id))),
      ...COLUMNS.slice(1).map(([key, , , format]) => el("td", {}, format(community[key], community))),
    );
  }
}
