// The card with the panel's screen: the mirror, where it can be touched, and the latest touches.
import { get, post } from './api.js';
import { html, replace, svg } from './dom.js';
import { ask } from './live.js';
import { Mirror, onPage } from './mirror.js';
import { selectedBox } from './selected.js';
import { fullScreenButton, stage } from './stage.js';

/** @typedef {import('./panel.js').Context} Context */
/** @typedef {import('./panel.js').Variable} Variable */
/** @typedef {import('./memory.js').Item} Item */

const TOUCHES_SHOWN = 12;

/**
 * @param {Item} box
 * @param {DOMPoint} point
 */
function holds({ x, y, width, height }, point) {
  return point.x >= x && point.y >= y && point.x < x + width && point.y < y + height;
}

class Screen {
  /** @param {Context} context */
  constructor(context) {
    this.context = context;
    this.hasTouchCommand = context.commands.some((command) => command.name === 'touch');
    this.canPress = context.canWrite && (this.hasTouchCommand || context.panel.summary.simulated);
    this.mirror = new Mirror(context);
    /** @type {Item[]} */
    this.items = [...this.mirror.displays, ...(context.layout.touches ?? [])];
    /** @type {Item[]} Those on the page shown. */
    this.shown = [];
    this.view = '';
    this.panelsPage = context.panel.values.get('page');
    /** The seq of the last event before the panel turned to that page. */
    this.turnedAfter = context.panel.events.filter(({ kind }) => kind === 'page').at(-1)?.seq ?? 0;
    this.areas = svg('g');
    this.marks = svg('g');
    this.touches = svg('g');
    this.note = html('p', { class: 'badge bad', role: 'status' });
    this.hint = html('span');
    this.chooser = this.pageChooser();
    const { element } = this.mirror;
    element.setAttribute('role', 'group');
    element.setAttribute('aria-label', 'Screen');
    element.append(this.areas, this.marks, this.touches);
    element.addEventListener('click', (event) => this.onClick(this.pointOf(event)));
    element.addEventListener('pointermove', (event) => {
      context.selection.point(this.variableAt(this.pointOf(event)));
    });
    element.addEventListener('pointerleave', () => context.selection.point(undefined));
    context.selection.addEventListener('variable', () => this.markSelected(), context);
    this.mirror.onDraw = () => this.draw();
    this.mirror.draw();
  }

  pageChooser() {
    const { page_names: names = {}, pictures = [], page_colors: colors = {} } = this.context.layout;
    const named = [...Object.keys(names), ...Object.keys(colors)].map(Number);
    const pages = new Set([...named, ...pictures, ...this.items.flatMap(({ page }) => page ?? [])]);
    const options = [...pages]
      .sort((a, b) => a - b)
      .map((page) => html('option', { value: page }, `${page} ${names[page] ?? ''}`));
    const change = () => this.lookAt(select.value === 'panel' ? null : Number(select.value));
    const select = html(
      'select',
      { id: 'page', 'aria-label': 'Page', hidden: pages.size < 2, change },
      html('option', { value: 'panel' }, 'The panel’s page'),
      ...options,
    );
    return select;
  }

  /** @param {number | null} page */
  lookAt(page) {
    this.chooser.value = String(page ?? 'panel');
    this.mirror.chosenPage = page;
    this.mirror.draw();
  }

  /** On any other page, a press would hit something that is not seen. */
  showsPanelsPage() {
    const { chosenPage } = this.mirror;
    return chosenPage === null || chosenPage === this.context.panel.values.get('page');
  }

  isPressable() {
    return this.canPress && this.showsPanelsPage();
  }

  /** The release of a press that has turned the page belongs to the page before, too. */
  touchesOnPage() {
    const { events, values } = this.context.panel;
    if (this.panelsPage !== undefined && values.get('page') !== this.panelsPage)
      this.turnedAfter = events.at(-1)?.seq ?? 0;
    this.panelsPage = values.get('page');
    const all = events.filter((event) => event.kind === 'touch');
    return all.filter((touch, index) => {
      const endsPress = touch.action === 'release' && all[index - 1]?.action === 'press';
      return (endsPress ? all[index - 1] : touch).seq > this.turnedAfter;
    });
  }

  draw() {
    const [width] = this.mirror.size();
    const all = this.touchesOnPage();
    const recent = this.showsPanelsPage() ? all.slice(-TOUCHES_SHOWN) : [];
    const marks = recent.map(({ x, y }, index) => {
      const opacity = ((index + 1) / recent.length) ** 2;
      return svg('circle', { class: 'touch', cx: x, cy: y, r: width / 70, opacity });
    });
    replace(this.touches, ...marks);
    const view = `${this.mirror.page} ${this.showsPanelsPage()}`;
    if (view !== this.view) this.turn();
    this.view = view;
  }

  turn() {
    const { page, memory, element } = this.mirror;
    const areas = onPage(this.context.layout.touches, page);
    this.shown = onPage(this.items, page);
    element.classList.toggle('live', this.isPressable());
    replace(this.areas, ...areas.map((area) => this.area(area)));
    if (this.isPressable()) replace(this.hint, ' A click presses the panel.');
    else replace(this.hint, !this.showsPanelsPage() && ' The panel shows another page.');
    this.context.selection.setPage(this.shown.flatMap((item) => memory.variablesOf(item)));
    this.markSelected();
    this.readUnknown();
  }

  /** The gateway reads only its variables by itself, but a page may show the panel's registers. */
  async readUnknown() {
    const { panel, signal } = this.context;
    const { memory } = this.mirror;
    for (const display of [...this.mirror.groups.keys()]) {
      const isWanted =
        display.address && display.type !== 'str' && memory.raw(display) === undefined;
      const isPrivate = memory.variablesOf(display).some((each) => each.secret || each.momentary);
      if (!isWanted || isPrivate || signal.aborted || panel.summary.status !== 'online') continue;
      await get(`panels/${panel.id}/${display.type}/${display.address}`).catch(() => {});
    }
  }

  /**
   * @param {Item[]} items
   * @param {Variable | null} variable
   */
  itemsOf(items, variable) {
    if (!variable) return [];
    return items.filter((item) => this.mirror.memory.variablesOf(item).includes(variable));
  }

  markSelected() {
    const marks = this.itemsOf(this.shown, this.context.selection.variable).map(
      ({ x, y, width, height }) => svg('rect', { class: 'selected', x, y, width, height }),
    );
    replace(this.marks, ...marks);
  }

  /** @param {Variable} variable */
  pagesOf(variable) {
    const pages = new Set(this.itemsOf(this.items, variable).flatMap(({ page }) => page ?? []));
    return [...pages].sort((a, b) => a - b);
  }

  /** @param {Item} area */
  area(area) {
    const { x, y, width, height, kind } = area;
    const keydown = (/** @type {KeyboardEvent} */ event) => {
      if (event.key !== 'Enter' && event.key !== ' ') return;
      event.preventDefault();
      this.press(x + width / 2, y + height / 2);
    };
    const focus = () => this.context.selection.select(this.mirror.memory.variablesOf(area)[0]);
    const interactive = this.isPressable()
      ? { tabindex: 0, role: 'button', 'aria-label': `${kind} at ${x}, ${y}`, keydown, focus }
      : {};
    return svg('rect', { class: 'area', x, y, width, height, ...interactive });
  }

  /** @param {MouseEvent} event */
  pointOf({ clientX, clientY }) {
    return new DOMPoint(clientX, clientY).matrixTransform(
      this.mirror.element.getScreenCTM()?.inverse(),
    );
  }

  /**
   * That of the smallest thing there, since a number often lies inside its gauge.
   * @param {DOMPoint} point
   */
  variableAt(point) {
    const there = this.shown.filter((item) => holds(item, point));
    there.sort((a, b) => a.width * a.height - b.width * b.height);
    return there.flatMap((item) => this.mirror.memory.variablesOf(item))[0];
  }

  /** @param {DOMPoint} point */
  onClick(point) {
    const [width, height] = this.mirror.size();
    this.context.selection.select(this.variableAt(point));
    if (this.isPressable() && holds({ x: 0, y: 0, width, height }, point))
      this.press(point.x, point.y);
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  async press(x, y) {
    const { id } = this.context.panel;
    const params = { x: Math.floor(x), y: Math.floor(y) };
    const request = this.hasTouchCommand
      ? ask({ type: 'cmd', panel: id, command: 'touch', params })
      : post(`panels/${id}/sim/touch`, JSON.stringify(params));
    const { error } = await request;
    replace(this.note, error?.message);
  }
}

/** @param {string[]} [names] */
function missingPictures(names = []) {
  const listed = names.slice(0, 12).join(', ') + (names.length > 12 ? ', …' : '');
  return html('div', { class: 'soft' }, names.length ? `Missing pictures: ${listed}` : '');
}

/** @param {Context} context */
export function screenAlone(context) {
  const screen = new Screen(context);
  const element = stage(context, screen.mirror.element, screen.note);
  element.append(fullScreenButton(document.documentElement));
  return element;
}

/** @param {Context} context */
export function screenCard(context) {
  const screen = new Screen(context);
  const isMirror = context.layout.displays || screen.items.length > 0;
  const what = isMirror
    ? 'A reconstruction from the configuration and the known values, not a picture of the panel.'
    : 'The screen’s outline, with the latest touches.';
  const heading = html('h2', { class: 'title' }, isMirror ? 'Mirror' : 'Touches');
  const staged = stage(context, screen.mirror.element, screen.note);
  return html(
    'section',
    { class: isMirror ? 'card mirror' : 'card' },
    html('div', { class: 'line' }, heading, screen.chooser, fullScreenButton(staged)),
    staged,
    html('small', { class: 'soft' }, what, screen.hint),
    missingPictures(context.layout.missing_pictures),
    selectedBox(
      context,
      (variable) => screen.pagesOf(variable),
      (page) => screen.lookAt(page),
    ),
  );
}
