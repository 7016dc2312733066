// The fields are the only copy of the input, and a reply never changes them.
// The server reads, checks and solves; this only carries text to and fro.
'use strict';

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const rowsOf = part => all(`#${part} .row`);
const fieldsOf = row => all('input', row);
const valuesOf = row => Object.fromEntries(fieldsOf(row).map(field => [field.name, field.value]));
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

const start = JSON.parse(one('#start').textContent);
const readForm = () => Object.fromEntries(Object.keys(start).map(part => [part, rowsOf(part).map(valuesOf)]));

let saved;      // the input when it was loaded or last saved, as JSON
let first;      // the first design, which later costs are compared with
let currency = '';
let timer, solving;

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function fill(row, values) {
  for (const field of fieldsOf(row)) field.value = values[field.name] ?? '';
  return row;
}

// label tells a screen reader which row a field or a button belongs to.
function label(row, list) {
  const name = `${list.dataset.noun} ${one('[name=name]', row).value}`;
  row.ariaLabel = name;
  one('.remove', row).ariaLabel = `Remove ${name}`;
}

function newRow(list, values) {
  const row = fill(document.importNode(one('template', list).content.firstElementChild, true), values);
  for (const unit of all('.currency', row)) unit.textContent = currency;
  label(row, list);
  return row;
}

async function ask(path, form, signal) {
  let response;
  try {
    response = await fetch(path, {
      method: 'POST', signal, headers: {'Content-Type': 'application/json'},
      body: JSON.stringify({form, method: one('[name=method]').value}),
    });
  } catch {
    throw new Error(`ndncache is not answering. Your edits are still here: start it again with --listen ${location.host}.`);
  }
  if (!response.ok) throw new Error(`No result: ${await response.text()}`);
  return response.json();
}

// trouble says why the figures are out of date, and offers one thing to do about it.
function trouble(text, offer, act) {
  const button = one('#trouble button');
  setText(one('#trouble span'), text);
  if (text) Object.assign(button, {textContent: offer, onclick: act});
  one('#trouble').hidden = !text;
  document.body.classList.toggle('stale', !!text);
}

// inPageWords calls a field by its caption, where a message has its key.
function inPageWords(message) {
  return message.replace(/"(?:[^"\\]|\\.)*"|([a-z]+_[a-z_]+)/g, (text, key) => key && one(`[data-key=${key}] .caption span`)?.textContent.toLowerCase() || text);
}

function showFaults(faults) {
  for (const old of all('.fault')) old.remove();
  for (const field of all('[aria-invalid]')) {
    field.removeAttribute('aria-invalid');
    field.removeAttribute('aria-describedby');
  }
  const rows = {};
  faults.forEach((fault, i) => {
    const field = fault.key ? one(`[name=${fault.key}]`, (rows[fault.part] ??= rowsOf(fault.part))[fault.row]) : one(`#${fault.part} .add`);
    const place = field.closest('label, footer'), caption = one('.caption span', place)?.textContent;
    place.after(element('p', {className: 'fault', id: `fault${i}`, textContent: `${fault.key ? caption + ': ' : ''}${inPageWords(fault.message)}`}));
    field.setAttribute('aria-invalid', 'true');
    field.setAttribute('aria-describedby', `fault${i}`);
  });
  const count = faults.length === 1 ? 'One field needs' : `${faults.length} fields need`;
  trouble(faults.length ? `${count} a change.` : '', 'Show', focusFault);
}

function focusFault() {
  one('[aria-invalid]').focus();
  one('.fault').scrollIntoView({block: 'nearest'});
}

function showView(view) {
  for (const [id, text] of Object.entries(view.texts)) setText(one(`#${id}`), text);
  for (const [id, chart] of Object.entries(view.charts)) one(`#${id}`).innerHTML = chart; // escaped by the server
  for (const [part, results] of Object.entries(view.rows)) {
    rowsOf(part).forEach((row, i) => {
      for (const cell of all('[data-result]', row)) setText(cell, cell.title = results[i][cell.dataset.result]);
      row.classList.toggle('unused', results[i].servers === 'none' || results[i].bought === '0');
    });
  }
  one('#notes').replaceChildren(...view.notes.map(note => element('li', {textContent: `Note: ${note}.`})));
  if (currency !== view.currency) {
    currency = view.currency;
    for (const unit of all('.currency')) unit.textContent = currency;
  }
  first ??= view;
  const change = first.currency === currency ? Math.round(view.cost - first.cost) : 0;
  setText(one('#change'), change ? `${Math.abs(change).toLocaleString('en-US')} ${change > 0 ? 'more' : 'less'} than at first` : '');
  one('#change').className = change > 0 ? 'c1' : 'c2';
}

async function solve() {
  const {signal} = solving = new AbortController();
  try {
    const reply = await ask('design', readForm(), signal);
    if (signal.aborted) return;
    showFaults(reply.faults ?? []);
    if (reply.view) showView(reply.view);
  } catch (error) {
    if (signal.aborted) return;
    trouble(error.message, 'Try again', changed);
  }
  document.body.classList.remove('busy');
}

// changed drops any reply that is on its way, as its rows may no longer be the page's.
function changed() {
  solving?.abort();
  clearTimeout(timer);
  document.body.classList.add('busy');
  timer = setTimeout(solve, 120);
}

async function save(path, name, type) {
  const form = readForm(), text = JSON.stringify(form);
  try {
    const reply = await ask(path, form);
    if (reply.faults) {
      if (text !== JSON.stringify(readForm())) return;
      showFaults(reply.faults);
      setText(one('#trouble span'), 'Not saved: change the marked fields first.');
      focusFault();
      return;
    }
    const href = URL.createObjectURL(new Blob([reply.file], {type}));
    element('a', {href, download: name}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    if (path === 'input') saved = text;
  } catch (error) {
    trouble(error.message, 'Try again', () => { changed(); save(path, name, type); });
  }
}

function setUpList(list) {
  const rows = one('.rows', list), add = one('.add', list), undo = one('.undo', list), removed = [];
  rows.append(...start[list.id].map(values => newRow(list, values)));
  const rowsChanged = () => {
    undo.hidden = !removed.length;
    undo.textContent = `Put back ${removed.at(-1)?.values.name ?? ''}`;
    changed();
  };
  const insert = (values, index) => {
    const field = one('input', rows.insertBefore(newRow(list, values), rows.children[index] ?? null));
    field.focus();
    field.select();
    rowsChanged();
  };
  // A new row starts as a copy of the last, so that there is a design at once.
  add.onclick = () => {
    const names = new Set(all('[name=name]', rows).map(field => field.value));
    let n = names.size + 1;
    while (names.has(`${list.dataset.noun} ${n}`)) n++;
    insert({...rows.lastElementChild && valuesOf(rows.lastElementChild), name: `${list.dataset.noun} ${n}`}, Infinity);
  };
  undo.onclick = () => {
    const {values, index} = removed.pop();
    insert(values, index);
  };
  rows.onclick = event => {
    const row = event.target.closest('.remove')?.closest('.row');
    if (!row) return;
    removed.push({values: valuesOf(row), index: [...rows.children].indexOf(row)});
    const next = row.nextElementSibling ?? row.previousElementSibling;
    row.remove();
    (next ? one('.remove', next) : add).focus();
    rowsChanged();
  };
  rows.oninput = event => label(event.target.closest('.row'), list);
  rows.onkeydown = event => {
    const step = {ArrowUp: -1, ArrowDown: 1, Enter: event.shiftKey ? -1 : 1}[event.key];
    if (!step || !event.target.matches('input') || event.isComposing) return;
    const row = event.target.closest('.row'), next = step > 0 ? row.nextElementSibling : row.previousElementSibling;
    if (!next) return;
    event.preventDefault();
    const field = one(`[name=${event.target.name}]`, next);
    field.focus();
    field.select();
  };
}

all('.list').forEach(setUpList);
for (const part of all('.settings')) fill(part, start[part.id][0]);
saved = JSON.stringify(readForm());
document.addEventListener('input', changed);
one('#save-input').onclick = () => save('input', 'equipment.yaml', 'application/yaml');
one('#save-report').onclick = () => save('report', 'equipment.html', 'text/html');
addEventListener('beforeunload', event => {
  if (JSON.stringify(readForm()) !== saved) event.preventDefault();
});
solve();
