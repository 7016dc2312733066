// Keeps the page current by fetching it again and changing only what differs,
// so that scrolling, selections and tooltips are left alone.
'use strict';

const period = 2000; // ms from one answer to the next request
const patience = 6000; // ms without an answer, after which the page says so
const timeout = 30000; // ms, after which it asks again

function patch(old, fresh) {
  if (old.nodeName !== fresh.nodeName) {
    old.replaceWith(fresh);
  } else if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else {
    for (const name of old.getAttributeNames()) {
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    const olds = [...old.childNodes], freshes = [...fresh.childNodes];
    freshes.forEach((child, i) => (i < olds.length ? patch(olds[i], child) : old.append(child)));
    olds.slice(freshes.length).forEach(child => child.remove());
  }
}

function showLost() {
  const banner = document.getElementById('lost');
  if (!banner.hidden) return;
  banner.textContent = `The agent is not answering. These figures are from ${document.querySelector('time').textContent}. Still trying…`;
  banner.hidden = false;
  document.title = 'No answer · ' + document.title;
}

async function refresh() {
  const slow = setTimeout(showLost, patience);
  try {
    const response = await fetch('./', { signal: AbortSignal.timeout(timeout) });
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), 'text/html');
    patch(document.querySelector('main'), page.querySelector('main'));
    document.title = page.title;
    document.getElementById('lost').hidden = true;
  } catch {
    showLost();
  } finally {
    clearTimeout(slow);
  }
}

(async () => {
  for (;;) {
    await new Promise(resolve => setTimeout(resolve, period));
    // A tab that nobody sees costs the cluster nothing.
    if (document.hidden) await new Promise(resolve => document.addEventListener('visibilitychange', resolve, { once: true }));
    await refresh();
  }
})();
