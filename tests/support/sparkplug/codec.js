// Eclipse's codec as a filter. It answers each line {"encode": payload} or {"decode": hex}.
import { createInterface } from 'node:readline';
import { stdin, stdout } from 'node:process';
import { Buffer } from 'node:buffer';
import sparkplug from 'sparkplug-payload';

const codec = sparkplug.get('spBv1.0');

// A number of 64 bits travels as {"long": "digits"}.
const showLong = (_key, value) => (value?.toUnsigned ? { long: value.toString() } : value);
const takeLong = (_key, value) => value?.long ?? value;

createInterface({ input: stdin }).on('line', (line) => {
  const { encode, decode } = JSON.parse(line, takeLong);
  const answer = encode
    ? Buffer.from(codec.encodePayload(encode)).toString('hex')
    : codec.decodePayload(Buffer.from(decode, 'hex'));
  stdout.write(`${JSON.stringify(answer, showLong)}\n`);
});
