// Text from devices only ever goes into textContent and attributes, never into markup.

/** @param {string} selector @param {ParentNode} [root] */
export const find = (selector, root = document) => /** @type {HTMLElement} */ (root.querySelector(selector));

/** Unchanged text is left alone, so that a selection survives and a screen reader stays quiet.
 * @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Makes a list hold one element per item. Existing elements are reused, because one may have the focus.
 * @template T
 * @param {Element} list @param {T[]} items @param {(item: T) => string} keyOf
 * @param {() => HTMLElement} create @param {(element: HTMLElement, item: T) => void} update */
export function reconcile(list, items, keyOf, create, update) {
  const keys = new Set(items.map(keyOf));
  const existing = new Map(Array.from(list.children, (child) => [child.getAttribute('data-key') ?? '', child]));
  for (const [key, child] of existing) if (!keys.has(key)) child.remove();
  items.forEach((item, at) => {
    const element = /** @type {HTMLElement | undefined} */ (existing.get(keyOf(item))) ?? create();
    element.dataset.key = keyOf(item);
    if (list.children[at] !== element) list.insertBefore(element, list.children[at] ?? null);
    update(element, item);
  });
}

/** @param {string} id */
export const fromTemplate = (id) => () =>
  /** @type {HTMLElement} */ (/** @type {HTMLTemplateElement} */ (find(id)).content.firstElementChild?.cloneNode(true));
