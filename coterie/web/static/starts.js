// The start accounts, and the form that adds one.

import { get, latest, post } from "./api.js";
import { $, el, nameOf, refill, setText, whole } from "./dom.js";

const SHOWN = 20;
const STANDING = { waiting: "Not yet fetched", fetched: "Fetched, not yet sealed", partial: "Read in part, not yet sealed" };

export class Starts {
  #choose;
  #shown = "";

  constructor(choose) {
    this.#choose = choose;
    $("#add-start").onsubmit = (event) => {
      event.preventDefault();
      this.#add();
    };
  }

  load = latest(
    () => get("starts", { limit: SHOWN, handles: $("#handles").checked }),
    (page) => this.#show(page),
  );

  #show({ items, total }) {
    if (this.#shown === (this.#shown = JSON.stringify([items, total]))) return;
    const rows = items.map((start, at) =>
      el(
        "li",
        {},
        el("bdi", {}, "account" in start ? nameOf(start) : `Start ${at + 1}`),
        start.community === null
          ? el("span", { class: "quiet" }, STANDING[start.state] ?? `Unread: ${start.state}`)
          : el("button", { class: "link", "data-key": at, click: () => this.#choose(start.community) }, `In community ${start.community}`),
      ),
    );
    if (total > items.length) rows.push(el("li", { class: "quiet" }, `and ${whole(total - items.length)} more`));
    refill($("#starts"), rows);
  }

  async #add() {
    const tell = (words, tone) => {
      setText($("#start-outcome"), words);
      $("#start-outcome").className = tone;
    };
    tell("Looking it up…", "quiet");
    try {
      await post("starts", { account: $("#account").value });
      $("#account").value = "";
      tell("Added.", "quiet");
      await this.load();
    } catch (error) {
      tell(error.message, "bad");
    }
  }
}
