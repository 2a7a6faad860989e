// What surrounds a mirror: its backlight, a beep, whether the panel is there, and the full screen.
import { html, replace } from './dom.js';
import { on, onPanel } from './live.js';

const BEEP_MS = 1500;
// A dark panel is still drawn a little, so that one can see what it would show.
const DARKEST = 0.25;

/**
 * @param {HTMLElement} element
 * @returns {HTMLElement} A button, which is hidden where the browser or the frame forbids it.
 */
export function fullScreenButton(element) {
  const click = () =>
    document.fullscreenElement ? document.exitFullscreen() : element.requestFullscreen();
  const attributes = { class: 'full-screen', hidden: !document.fullscreenEnabled, click };
  return html('button', attributes, 'Full screen');
}

/**
 * @param {import('./panel.js').Context} context
 * @param {SVGElement} screen
 * @param {HTMLElement} note Says why a press has failed.
 */
export function stage({ panel, signal }, screen, note) {
  const backlight = html('span', { class: 'badge backlight' });
  const beep = html('span', { class: 'badge beep', role: 'status' });
  const offline = html('p', { class: 'notice offline', role: 'alert' });
  const draw = () => {
    const percent = Number(panel.values.get('backlight') ?? 100);
    const { status, reason } = panel.summary;
    const absence = status === 'online' ? '' : `${panel.id} is offline: ${reason}`;
    const brightness = DARKEST + ((1 - DARKEST) * percent) / 100;
    screen.style.filter = percent < 100 ? `brightness(${brightness})` : '';
    replace(backlight, percent < 100 && `Backlight ${percent ? `${percent} %` : 'off'}`);
    // A screen reader announces the alert each time that it is written.
    if (offline.textContent !== absence) offline.textContent = absence;
  };
  let silence = 0;
  const showBeep = () => {
    replace(beep, '♪ Beep');
    clearTimeout(silence);
    silence = setTimeout(() => replace(beep), BEEP_MS);
  };
  on('summary', draw, signal);
  onPanel(panel, 'state', (message) => 'backlight' in message.values && draw(), signal);
  onPanel(panel, 'beep', showBeep, signal);
  draw();
  const badges = html('div', { class: 'badges' }, backlight, beep, note);
  return html('div', { class: 'stage' }, screen, offline, badges);
}
