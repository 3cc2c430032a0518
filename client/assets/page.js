// @ts-check
// The server renders every view. This sends the buttons' forms, loads diffs, and keeps the view current.

const POLL_MILLISECONDS = 1000;
const NOTICE_MILLISECONDS = 12000;
const LIVE_PARTS = ["header nav", "main"];
const UNASKED = { headers: { "x-unasked": "1" } };
const STOPPED = "This page has stopped. Run spren ui to open it again.";

const notice = /** @type {HTMLElement} */ (document.getElementById("notice"));
let noticeTimer = 0;
let lastView = viewOf(document);
let lastChanges = "";
let newestRefresh = 0;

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

/** @param {URLSearchParams} body */
async function act(body) {
  try {
    const answer = await (await fetch("act", { method: "POST", body })).json();
    if (answer.error) {
      tell(`${answer.error.message}; ${answer.error.hint}.`, { isError: true });
    } else {
      const said = [`Done: ${answer.summary}.`, ...(answer.warnings ?? []).map((/** @type {string} */ own) => `Note: ${own}.`)];
      tell(said.join(" "), { undoes: body.get("do") === "undo" ? undefined : answer.operation });
    }
    await refresh();
  } catch {
    tell(STOPPED, { isError: true });
  }
}

/** Shows the view as it is now, keeping what is open, what was typed, and the focus. */
async function refresh() {
  const own = ++newestRefresh;
  const response = await fetch(location.href, UNASKED);
  const html = await response.text();
  const fresh = new DOMParser().parseFromString(html, "text/html");
  if (!response.ok || viewOf(fresh) === lastView || own !== newestRefresh) {
    return;
  }
  lastView = viewOf(fresh);
  const focused = document.activeElement;
  const item = focused?.closest(".item");
  const place = item ? items().indexOf(item) : -1;
  const nthButton = item ? controls(item).indexOf(/** @type {HTMLElement} */ (focused)) : -1;
  const scrolled = window.scrollY;

  for (const open of document.querySelectorAll("main details[open]")) {
    fresh.getElementById(open.id)?.setAttribute("open", "");
  }
  for (const kept of document.querySelectorAll("main details[id], main input[id], main select[id]")) {
    if (isInUse(kept)) {
      fresh.getElementById(kept.id)?.replaceWith(kept);
    }
  }
  for (const part of LIVE_PARTS) {
    document.querySelector(part)?.replaceChildren(...(fresh.querySelector(part)?.childNodes ?? []));
  }

  // Where the item has gone, the same button of the next one takes the focus.
  const successor = items()[Math.min(place, items().length - 1)];
  const fallback = successor ? (controls(successor)[nthButton] ?? controls(successor)[0]) : undefined;
  const target = focused?.isConnected ? focused : (document.getElementById(focused?.id ?? "") ?? fallback);
  if (target instanceof HTMLElement) {
    target.focus({ preventScroll: true });
  }
  window.scrollTo({ top: scrolled });
}

/** @param {Document} page */
function viewOf(page) {
  return LIVE_PARTS.map((part) => page.querySelector(part)?.innerHTML).join("");
}

/** @param {Element} element */
function isInUse(element) {
  const text = element.querySelector("textarea");
  if (text) {
    // A merge that was not touched follows the note.
    return text.value !== text.defaultValue || (element.hasAttribute("open") && text === document.activeElement);
  }
  return element.hasAttribute("open") || !(element instanceof HTMLDetailsElement);
}

function items() {
  return [...document.querySelectorAll("main .item")];
}

/** @param {Element} item */
function controls(item) {
  return /** @type {HTMLElement[]} */ ([...item.querySelectorAll("button:enabled, summary, a")]);
}

async function poll() {
  try {
    if (!document.hidden) {
      const changes = await (await fetch("changes", UNASKED)).text();
      if (changes !== lastChanges) {
        lastChanges = changes;
        await refresh();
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
  if (form.ariaBusy !== "true") {
    const fields = /** @type {Iterable<[string, string]>} */ (new FormData(form, event.submitter));
    form.ariaBusy = "true";
    await act(new URLSearchParams([...fields]));
    form.ariaBusy = "false";
  }
});

document.addEventListener("change", (event) => {
  if (event.target instanceof HTMLSelectElement) {
    event.target.form?.requestSubmit();
  }
});

// `toggle` does not bubble, so it is caught on its way down.
document.addEventListener(
  "toggle",
  async ({ target }) => {
    if (target instanceof HTMLDetailsElement && target.open && target.dataset.load) {
      const address = target.dataset.load;
      delete target.dataset.load;
      const answer = new DOMParser().parseFromString(await (await fetch(address)).text(), "text/html");
      target.append(...answer.querySelectorAll(".diff, .empty"));
    }
  },
  true,
);

setTimeout(poll, POLL_MILLISECONDS);
