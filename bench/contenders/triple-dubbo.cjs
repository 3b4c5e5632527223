const { connect, serve } = require('./triple-interface.cjs');

module.exports = { serve, connect: (port) => connect(port, { scheme: 'dubbo' }) };
