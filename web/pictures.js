// A project's pictures, fetched when they are first drawn.
import { fetchOk } from './api.js';

const KEPT_LIMIT = 400;
// A JPEG's background is never quite of one colour; the panel keeps only 5 or 6 bits of each.
const CORNER_TOLERANCE = 28;
const COLOR_TOLERANCE = 7;

/**
 * Makes the pixels of one colour clear.
 * @param {Blob} blob
 * @param {string | true} transparent "#RRGGBB", or true for the colour of the corner.
 */
async function withoutBackground(blob, transparent) {
  const bitmap = await createImageBitmap(blob);
  const canvas = new OffscreenCanvas(bitmap.width, bitmap.height);
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext('2d'));
  pen.drawImage(bitmap, 0, 0);
  const image = pen.getImageData(0, 0, canvas.width, canvas.height);
  const { data } = image;
  const tolerance = transparent === true ? CORNER_TOLERANCE : COLOR_TOLERANCE;
  const color = [0, 1, 2].map((channel) =>
    transparent === true ? data[channel] : parseInt(transparent.substr(1 + 2 * channel, 2), 16),
  );
  for (let at = 0; at < data.length; at += 4) {
    const isBackground = color.every(
      (part, index) => Math.abs(data[at + index] - part) <= tolerance,
    );
    if (isBackground) data[at + 3] = 0;
  }
  pen.putImageData(image, 0, 0);
  return canvas.convertToBlob();
}

/**
 * @param {Blob} blob
 * @param {number} degrees Clockwise: 90, 180 or 270.
 */
async function turned(blob, degrees) {
  const bitmap = await createImageBitmap(blob);
  const [width, height] = turnedSize([bitmap.width, bitmap.height], degrees);
  const canvas = new OffscreenCanvas(width, height);
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext('2d'));
  pen.translate(width / 2, height / 2);
  pen.rotate((degrees * Math.PI) / 180);
  pen.drawImage(bitmap, -bitmap.width / 2, -bitmap.height / 2);
  return canvas.convertToBlob();
}

/**
 * @param {[number, number]} size
 * @param {number} degrees
 * @returns {[number, number]}
 */
function turnedSize([width, height], degrees) {
  return degrees % 180 ? [height, width] : [width, height];
}

export class Pictures {
  /**
   * @param {import('./mirror.js').Subject} subject
   * @param {() => void} onLoad
   */
  constructor({ panel, layout, signal }, onLoad) {
    this.panel = panel;
    this.libraries = layout.libraries ?? {};
    this.rotation = layout.picture_rotation ?? 0;
    this.signal = signal;
    this.onLoad = onLoad;
    /** @type {Map<string, string>} Empty while it loads. */
    this.urls = new Map();
    /** @type {Set<string>} */
    this.broken = new Set();
    signal.addEventListener('abort', () => this.urls.forEach((url) => URL.revokeObjectURL(url)));
  }

  /**
   * Its width and height, unless the project lacks it.
   * @param {string} library
   * @param {unknown} index
   * @returns {[number, number] | undefined}
   */
  size(library, index) {
    if (this.broken.has(`${library}/${index}`)) return undefined;
    const size = this.libraries[library]?.[String(index)];
    return size && turnedSize(size, this.rotation);
  }

  /**
   * Empty until it has been loaded.
   * @param {string} library
   * @param {unknown} index
   * @param {string | boolean} [transparent]
   */
  url(library, index, transparent = false) {
    const key = `${library}/${index}/${transparent}`;
    if (this.size(library, index) && !this.urls.has(key)) {
      this.urls.set(key, '');
      this.load(key, `${library}/${index}`, transparent);
    }
    return this.urls.get(key) ?? '';
  }

  /**
   * @param {string} key
   * @param {string} path
   * @param {string | boolean} transparent
   */
  async load(key, path, transparent) {
    try {
      const blob = await (await fetchOk(`panels/${this.panel.id}/layout/${path}`)).blob();
      const cut = transparent ? await withoutBackground(blob, transparent) : blob;
      const picture = this.rotation ? await turned(cut, this.rotation) : cut;
      if (!this.signal.aborted) this.urls.set(key, URL.createObjectURL(picture));
    } catch {
      this.broken.add(path);
    }
    if (this.urls.size > KEPT_LIMIT) {
      const [[oldest, url]] = this.urls;
      URL.revokeObjectURL(url);
      this.urls.delete(oldest);
    }
    this.onLoad();
  }
}
