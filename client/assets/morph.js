// @ts-check
// Brings part of a page up to date in place, so that what stays keeps its focus, scroll and typed text.

/**
 * An element with an id is matched by that, and any other node by its place.
 * @param {Element} shown
 * @param {Element} fresh
 */
export function morph(shown, fresh) {
  const ids = new Set([...fresh.children].map(idOf));
  const byId = new Map();
  for (const child of [...shown.children].filter(idOf)) {
    if (ids.has(idOf(child))) {
      byId.set(idOf(child), child);
    } else if (!hasTypedText(child)) {
      child.remove();
    }
  }

  let next = shown.firstChild;
  for (const wanted of [...fresh.childNodes]) {
    const id = idOf(wanted);
    const match = id ? byId.get(id) : next?.nodeName === wanted.nodeName && !idOf(next) && next;
    // Moving an element would reset it, so what stands before it goes instead.
    while (id && match && next && next !== match && !idOf(next)) {
      next = removeAndPass(next);
    }
    if (match && match === next) {
      next = match.nextSibling;
    } else {
      shown.insertBefore(match || wanted, next);
    }
    if (match) {
      update(match, wanted);
    }
  }
  while (next) {
    next = next instanceof Element && hasTypedText(next) ? next.nextSibling : removeAndPass(next);
  }
}

/** @param {Element} element */
function hasTypedText(element) {
  return [...element.querySelectorAll("textarea")].some((text) => text.value !== text.defaultValue);
}

/**
 * @param {Node} shown
 * @param {Node} fresh
 */
function update(shown, fresh) {
  if (!(shown instanceof Element && fresh instanceof Element)) {
    if (shown.nodeValue !== fresh.nodeValue) {
      shown.nodeValue = fresh.nodeValue;
    }
  } else if (!isInUse(shown) && !shown.isEqualNode(fresh)) {
    const isOpen = shown.hasAttribute("open");
    shown.getAttributeNames().filter((name) => name !== "open" && !fresh.hasAttribute(name)).forEach((name) => shown.removeAttribute(name));
    [...fresh.attributes].forEach(({ name, value }) => shown.setAttribute(name, value));
    shown.toggleAttribute("open", isOpen);
    morph(shown, fresh);
    if (shown instanceof HTMLTextAreaElement) {
      shown.value = shown.defaultValue;
    }
  }
}

/**
 * A typed merge stays with the text that it was made from, and what was loaded stays as it was read.
 * @param {Element} element
 */
function isInUse(element) {
  return element instanceof HTMLDetailsElement && (hasTypedText(element) || (element.open && "load" in element.dataset));
}

/**
 * Not `node.id`, which in a form is its field of that name.
 * @param {Node | null} node
 */
function idOf(node) {
  return node instanceof Element ? node.getAttribute("id") : null;
}

/** @param {ChildNode} node */
function removeAndPass(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}
