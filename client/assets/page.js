// @ts-check
// The server renders every view. This sends the buttons' forms, loads diffs, and keeps the view current.

import { morph } from "./morph.js";

const POLL_MILLISECONDS = 1000;
const NOTICE_MILLISECONDS = 12000;
const LIVE_PARTS = ["header nav", "main"];
const UNASKED = { headers: { "x-unasked": "1" } };
const STOPPED = "This page has stopped. Run spren ui to open it again.";
const NO_DAEMON = "The daemon has stopped, so this is no longer kept current. Reloading starts it.";

const notice = /** @type {HTMLElement} */ (document.getElementById("notice"));
let noticeTimer = 0;
let isActing = false;
let lastChanges = "";
let newestRefresh = 0;
let shownRefresh = 0;

/**
 * @param {string} text
 * @param {{isError?: boolean, undoes?: string}} options `undoes` is the operation that a button takes back.
 */
function tell(text, { isError = false, undoes } = {}) {
  const words = Object.assign(document.createElement("span"), { textContent: text[0].toUpperCase() + text.slice(1) });
  notice.className = isError ? "error" : "";
  notice.replaceChildren(words);
  if (undoes) {
    notice.append(button("Undo", () => act(new URLSearchParams({ do: "undo", id: undoes }))));
  }
  notice.append(button("Close", () => notice.replaceChildren()));
  clearTimeout(noticeTimer);
  if (!isError) {
    noticeTimer = setTimeout(() => notice.contains(document.activeElement) || notice.replaceChildren(), NOTICE_MILLISECONDS);
  }
}

/**
 * @param {string} label
 * @param {() => unknown} onclick
 */
function button(label, onclick) {
  return Object.assign(document.createElement("button"), { textContent: label, onclick });
}

/**
 * @param {URLSearchParams} body
 * @param {HTMLFormElement} [form] where the button is.
 */
async function act(body, form) {
  if (isActing) {
    return;
  }
  isActing = true;
  const item = form?.closest(".item");
  const place = item ? items().indexOf(item) : -1;
  const nthControl = item ? controls(item).findIndex((control) => control === document.activeElement) : -1;
  try {
    const answer = await (await fetch("act", { method: "POST", body })).json();
    if (answer.error) {
      tell(`${answer.error.message}; ${answer.error.hint}.`, { isError: true });
    } else {
      const said = [`Done: ${answer.summary}.`, ...(answer.warnings ?? []).map((/** @type {string} */ own) => `Note: ${own}.`)];
      tell(said.join(" "), { undoes: body.get("do") === "undo" ? undefined : answer.operation });
      item?.querySelectorAll("textarea").forEach((text) => (text.value = text.defaultValue));
    }
    item?.querySelector(".forget")?.removeAttribute("open");
    await refresh();
  } catch {
    tell(STOPPED, { isError: true });
  }
  isActing = false;

  // Where the item has gone by this button, the same button of the next one takes the focus.
  const successor = items()[Math.min(place, items().length - 1)];
  if (successor && document.activeElement === document.body) {
    (controls(successor)[nthControl] ?? controls(successor)[0])?.focus({ preventScroll: true });
  }
}

/** Shows the view as it is now. */
async function refresh() {
  const own = ++newestRefresh;
  const address = new URL(location.href);
  // The project that is shown by default may not stay the same.
  const project = document.getElementById("project");
  if (project instanceof HTMLSelectElement) {
    address.searchParams.set("project", project.value);
  }
  const response = await fetch(address, UNASKED);
  const fresh = parse(await response.text());
  // An action waits for its own refresh, so that one is shown even if another has begun.
  if (response.ok && own > shownRefresh) {
    shownRefresh = own;
    for (const part of LIVE_PARTS) {
      morph(/** @type {Element} */ (document.querySelector(part)), /** @type {Element} */ (fresh.querySelector(part)));
    }
  }
}

/** @param {string} html */
function parse(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

function items() {
  return [...document.querySelectorAll("main .item")].filter((item) => controls(item).length > 0);
}

/** @param {Element} item */
function controls(item) {
  return /** @type {HTMLElement[]} */ ([...item.querySelectorAll("button:enabled, summary, a.button")]);
}

async function poll() {
  try {
    if (!document.hidden) {
      const changes = await (await fetch("changes", UNASKED)).text();
      if (changes !== lastChanges) {
        lastChanges = changes;
        await (changes === "stopped" ? tell(NO_DAEMON, { isError: true }) : refresh());
      }
    }
    setTimeout(poll, POLL_MILLISECONDS);
  } catch {
    tell(STOPPED, { isError: true });
  }
}

document.addEventListener("submit", async (event) => {
  const form = /** @type {HTMLFormElement} */ (event.target);
  if (form.method !== "post") {
    return;
  }
  event.preventDefault();
  const fields = /** @type {Iterable<[string, string]>} */ (new FormData(form, event.submitter));
  form.ariaBusy = "true";
  await act(new URLSearchParams([...fields]), form);
  form.ariaBusy = "false";
});

// The next row moves under the pointer and takes the focus, so a double click or a held key would act on it too.
document.addEventListener("click", (event) => event.detail > 1 && event.target instanceof HTMLButtonElement && event.preventDefault());
document.addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && event.target instanceof HTMLButtonElement && event.preventDefault());

// Once its text is reset, a merge follows the note again.
document.addEventListener("reset", () => refresh());

document.addEventListener("change", (event) => {
  if (event.target instanceof HTMLSelectElement) {
    event.target.form?.requestSubmit();
  }
});

// `toggle` does not bubble, so it is caught on its way down.
document.addEventListener(
  "toggle",
  async ({ target }) => {
    if (target instanceof HTMLDetailsElement && target.dataset.load) {
      const answer = target.open ? parse(await (await fetch(target.dataset.load)).text()) : null;
      target.querySelectorAll(":scope > :not(summary)").forEach((old) => old.remove());
      target.append(answer?.querySelector(".loaded, .empty") ?? "");
    }
  },
  true,
);

setTimeout(poll, POLL_MILLISECONDS);
