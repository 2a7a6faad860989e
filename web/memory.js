// What the panel holds at a display's address, from whichever types and names are known there.

/** @typedef {import('./panel.js').Variable} Variable */
// docs/internals/layout.md has the members of an item.
/** @typedef {Record<string, any>} Item A display, a touch area or a field. */

/** @type {Record<string, number>} */
const BITS = { n16: 16, u16: 16, n32: 32, u32: 32, n64: 64 };

/**
 * The bits of a word that a variable, a display or a touch area is about.
 * @param {Item} part
 */
export function maskOf({ bit, byte, bits, shift }) {
  if (bit !== undefined) return 2 ** bit;
  if (byte) return byte === 'high' ? 0xff00 : 0x00ff;
  return typeof bits === 'number' && bits ? (2 ** bits - 1) << shift : -1;
}

/**
 * Undoes the variable's labels and scale.
 * @param {Variable} variable
 * @param {string | number} value
 */
function rawOf({ labels = {}, scale, offset }, value) {
  const labelled = Object.keys(labels).find((number) => labels[number] === value);
  return Math.round((Number(labelled ?? value) - offset) / scale);
}

export class Memory {
  /**
   * @param {import('./live.js').Panel} panel
   * @param {Variable[]} variables
   */
  constructor(panel, variables) {
    this.values = panel.values;
    this.graphs = variables.filter(({ graph }) => graph);
    /** @type {Map<number, Variable[]>} */
    this.variables = new Map();
    for (const variable of variables) {
      const address = Number(variable.address);
      if (variable.address) this.variables.set(address, [...this.at(address), variable]);
    }
  }

  /** @param {number} address */
  at(address) {
    return this.variables.get(address) ?? [];
  }

  /**
   * The variables at the item's own address, the closest fit first.
   * @param {Item} item
   */
  variablesAt(item) {
    const address = Number(item.address ?? item.press?.address ?? item.release?.address);
    const words = Array.from({ length: Math.ceil((item.bytes ?? 1) / 2) }, (_, at) => address + at);
    const mask = item.bits?.[0]?.mask ?? maskOf(item);
    const touched = words
      .flatMap((word) => this.at(word))
      .filter((variable) => item.bits?.length > 1 || maskOf(variable) & mask);
    return touched.sort((a, b) => Number(maskOf(b) === mask) - Number(maskOf(a) === mask));
  }

  /**
   * The variables that an item shows or changes, and then those that hide or colour it.
   * @param {Item} item
   * @returns {Variable[]}
   */
  variablesOf(item) {
    if (item.variable) return [item.variable];
    const drawn = this.graphs.filter(
      ({ graph }) => Number(graph?.address ?? graph?.channel) === Number(item.curve),
    );
    const others = [item.enabled_by, item.colored_by].flatMap((each) =>
      this.at(Number(each?.address)),
    );
    return [...this.variablesAt(item), ...drawn, ...others];
  }

  /**
   * @param {string} type
   * @param {number} address
   * @param {number} digits Of the family's addresses.
   */
  value(type, address, digits) {
    return this.values.get(`${type}/0x${address.toString(16).toUpperCase().padStart(digits, '0')}`);
  }

  /**
   * The word at an address, also where it is part of a longer number or has only named parts.
   * @param {number} address
   * @param {number} digits
   */
  word(address, digits) {
    for (const [type, bits] of Object.entries(BITS)) {
      for (let before = 0; before < bits / 16 && before <= address; before += 1) {
        const value = this.value(type, address - before, digits);
        if (value === undefined || value === null) continue;
        return Number(BigInt.asUintN(16, BigInt(value) >> BigInt(bits - 16 * (before + 1))));
      }
    }
    let word;
    for (const variable of this.at(address)) {
      const value = this.values.get(`var/${variable.name}`) ?? null;
      const mask = maskOf(variable);
      if (value !== null && mask > 0)
        word = (word ?? 0) | (rawOf(variable, value) * (mask & -mask));
    }
    return word;
  }

  /**
   * As many words as there are from the item's address on.
   * @param {Item} item
   * @param {number} count
   */
  words({ address }, count) {
    let whole = 0n;
    for (let index = 0; index < count; index += 1) {
      const word = this.word(Number(address) + index, address.length - 2);
      if (word === undefined) return undefined;
      whole = (whole << 16n) | BigInt(word);
    }
    return whole;
  }

  /**
   * The item's raw value: a text, a float, or a bigint. Undefined while it is not known.
   * @param {Item} item
   * @returns {string | number | bigint | undefined}
   */
  raw(item) {
    const { type, address, byte } = item;
    const bits = BITS[type];
    if (!address) return undefined;
    const exact = byte ? undefined : (this.values.get(`${type}/${address}`) ?? undefined);
    if (!bits) return exact;
    const sibling = this.values.get(`${type[0] === 'n' ? 'u' : 'n'}${bits}/${address}`);
    const whole = exact ?? sibling ?? this.words(item, bits / 16);
    if (whole === undefined) return undefined;
    if (byte) return BigInt.asUintN(8, BigInt(whole) >> (byte === 'high' ? 8n : 0n));
    return (type[0] === 'n' ? BigInt.asIntN : BigInt.asUintN)(bits, BigInt(whole));
  }

  /** @param {Item | undefined} item */
  number(item) {
    const raw = item && this.raw(item);
    return raw === undefined || typeof raw === 'string' ? undefined : Number(raw);
  }
}
