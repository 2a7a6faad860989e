// node aedes.cjs PORT [publish|subscribe PREFIX]: aedes on loopback. The denial ends at SIGHUP.
const { createServer } = require('node:net');

const [port, action, prefix] = process.argv.slice(2);
let denied = action;
process.on('SIGHUP', () => (denied = undefined));

const denies = (what, topic) => denied === what && topic.startsWith(prefix);

const options = {
  authorizePublish: (client, packet, done) =>
    done(denies('publish', packet.topic) ? new Error('denied') : null),
  authorizeSubscribe: (client, subscription, done) =>
    done(null, denies('subscribe', subscription.topic) ? null : subscription),
};

import(require.resolve('aedes')).then(async ({ Aedes }) => {
  const broker = await Aedes.createBroker(options);
  createServer({ noDelay: true }, broker.handle).listen(Number(port), '127.0.0.1');
});
